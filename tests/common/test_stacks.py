"""Stacks of equations in one call."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import lyapkit


@pytest.mark.parametrize("unit", [1, 1j])
@pytest.mark.parametrize(
    "shapes", [((7,), (7,), (7,)), ((3,), (), (50, 1)), ((2, 1, 3), (4, 1), (1,)), ((), (), (500,))]
)
def test_stacks_broadcast(shapes, unit):
    rng = np.random.default_rng(0)
    a, e, q = (rng.uniform(-0.1, 0.1, (*shape, 3, 3)) for shape in shapes)
    a, e, q = a - np.eye(3) / 2, e + np.eye(3), unit * q
    wide = np.concatenate([q, q], axis=-1)
    for solve, right in [
        (lambda a, e, q: lyapkit.lyap(a, q, E=e), q),
        (lambda a, e, b: lyapkit.dlyapchol(a, b, E=e), wide),
        (lambda a, e, b: lyapkit.lyapchol(a, b.swapaxes(-1, -2), E=e, trans=True), wide),
        (lyapkit.dsylvester, q),
    ]:
        x = solve(a, e, right)
        leading = np.broadcast_shapes(*shapes)
        assert x.shape == (*leading, 3, 3)
        spread = [np.broadcast_to(m, leading + m.shape[-2:]) for m in (a, e, right)]
        for index in np.ndindex(leading):
            assert_array_equal(x[index], solve(*(m[index] for m in spread)))


@pytest.mark.unsanitized("measures memory, on 60,000 equations")
@pytest.mark.parametrize("dtype", [float, np.float32])
def test_stack_takes_memory_only_for_its_result(dtype):
    q = np.arange(60000 * 36, dtype=dtype).reshape(3, 20000, 6, 6)
    tracemalloc.start()
    x = lyapkit.lyap(-np.eye(6), q)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.05 * x.nbytes
    assert_array_equal(x, q / 2)


@pytest.mark.parametrize("solve", [lyapkit.sylvester, lyapkit.dsylvester])
@pytest.mark.parametrize("unit", [1, 1j])
@pytest.mark.parametrize(
    ("n", "m", "spread"), [(5, 4, 1), (30, 2, 1), (3, 40, 1), (6, 6, 1e12), (22, 20, 1e12)]
)
def test_sylvester_pair_serves_many_right_sides(solve, unit, n, m, spread):
    """From order 22 these six equations go to threads, which share the reduced pair."""
    rng = np.random.default_rng(0)
    a, b = (rng.uniform(-0.1, 0.1, (k, k)) - np.eye(k) / 2 for k in (n, m))
    units = np.geomspace(1, spread, n)
    a, c = a * np.outer(units, 1 / units), unit * rng.standard_normal((6, n, m))
    c[1], c[3] = 0, 1e290 * c[3]
    assert_array_equal(solve(a, b, c), [solve(a, b, each) for each in c])


@pytest.mark.parametrize("is_wide", [False, True])
def test_threads_leave_a_shared_hessenberg_form_alone(is_wide):
    """So near a singular equation, each solve goes on from that form to the Schur form."""
    rng = np.random.default_rng(0)
    a, c = rng.uniform(-0.1, 0.1, (31, 31)), rng.standard_normal((40, 31, 2))
    a += a.T - np.eye(31)
    b = np.diag([1e-11 - np.linalg.eigvalsh(a)[0], -1])
    a, b, c = (b, a, c.swapaxes(1, 2)) if is_wide else (a, b, c)
    assert_array_equal(lyapkit.sylvester(a, b, c), [lyapkit.sylvester(a, b, each) for each in c])


def test_fault_of_a_shared_pair_is_reported():
    a = -np.eye(40)
    a[3, 5] = np.nan
    with pytest.raises(ValueError, match="A must be finite"):
        lyapkit.sylvester(a, -np.eye(40), np.ones((8, 40, 40)))
