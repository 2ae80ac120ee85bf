"""Filters whose R + BᴴXB is singular, against doubling in high precision."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lyapkit.scipy
from lyapkit import IllConditionedWarning, NoSolutionError, dare, slycot
from support.riccati import limit_solution, relative_error

NOT_UNIQUE = {"expected_warning": IllConditionedWarning, "match": "the gain is not unique"}
TWO_SENSORS = np.diag([0.8, 0.7]), np.array([[3.0, 3], [2, 1]]), np.array([[4.0, 6], [6, 9]])


def filter_problem(kind, seed):
    """Q is a product of integers, so that rounding does not change its rank."""
    rng = np.random.default_rng(seed)
    n = 3 + seed
    a, b = 1.2 * rng.standard_normal((n, n)) / n**0.5, rng.standard_normal((n, 3))
    shock = rng.integers(1, 9, (n, 1)).astype(float)
    q, r = shock @ shock.T, np.zeros((3, 3))
    if kind == "equal sensors":
        b, q = b[:, [0, 0, 1]], np.eye(n)
    if kind == "one noisy sensor":
        r[0, 0] = 1
    if kind == "bias":
        a[:, 0], a[0, 0], q[0], q[:, 0] = 0, 1, 0, 0
    if kind == "units":
        states, sensors = 2.0 ** rng.integers(-9, 9, (n, 1)), 2.0 ** rng.integers(-9, 9, 3)
        a, b, q = a * states.T / states, b / states * sensors, q * states * states.T
    return a, b, q, r


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    "kind", ["few shocks", "equal sensors", "one noisy sensor", "bias", "units"]
)
def test_x_is_the_limit_and_the_gain_is_optimal(kind, seed):
    a, b, q, r = filter_problem(kind, seed)
    exact, n = limit_solution(a, b, q, r), len(a)
    with pytest.warns(**NOT_UNIQUE):
        x, eigenvalues, gain = dare(a, b, q, r)
    loop = a - b @ gain
    assert max(abs(eigenvalues).max(), abs(np.linalg.eigvals(loop)).max()) < 1
    assert relative_error(loop.T @ exact @ loop + q + gain.T @ r @ gain, exact) < 1e-8
    for found in (
        x,
        lyapkit.scipy.solve_discrete_are(a, b, q, r),
        slycot.sb02od(n, 3, a, b, q, r, "D")[0],
        slycot.sg02ad(*"DBNUZNSR", n, 3, 0, a, np.eye(n), b, q, r, 0 * b)[1],
    ):
        assert relative_error(found, exact) < 1e-9


@pytest.mark.parametrize("size", [1e-30, 1, 1e30])
@pytest.mark.parametrize("unit", [1, 1j])
def test_the_state_is_known_but_for_the_last_shock(size, unit):
    a, b, q = TWO_SENSORS
    e = np.array([[2, unit], [0, 0.5]])
    size = 2.0 ** np.frexp(size)[1]
    with pytest.warns(**NOT_UNIQUE):
        x = dare(e @ a * unit, e @ b, size * q, np.zeros((2, 2)), E=e).X
    assert_allclose(e.conj().T @ x @ e, size * q, rtol=1e-11)


def test_each_member_of_a_stack_is_mended():
    a, b, q = TWO_SENSORS
    with pytest.warns(IllConditionedWarning, match="not unique at index 1"):
        x = dare(a, b, q, [np.eye(2), np.zeros((2, 2))]).X
    assert_allclose(x, [dare(a, b, q).X, q], rtol=1e-11)


def test_a_mode_that_no_sensor_sees_is_still_refused():
    with pytest.raises(NoSolutionError, match="cannot be stabilized"):
        dare(np.diag([2, 0.5, 0.1]), np.eye(3)[:, 1:], np.diag([1, 1, 0]), np.zeros((2, 2)))
