"""Inputs as users have them, stacks, and what goes wrong."""

import doctest
import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

import lyapkit
from lyapkit._plain import diagnosis, factorization, solvers, systems
from support.problems import stable_matrix

A = np.array([[-3.0, 1, 0], [-2, -1, 1], [0, 2, -4]])
Q = np.array([[2.0, 1, 0], [1, 3, 0], [5, 0, 1]])
I2 = np.eye(2)
LAPLACIAN = np.array([[-1, 1, 0], [1, -2, 1], [0, 1, -1]])


def unaligned(x):
    moved = np.zeros(x.nbytes + 1, np.uint8)[1:].view(float).reshape(x.shape)
    moved[...] = x
    return moved


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize(
    "disguise",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        np.matrix,
        unaligned,
        scipy.sparse.csc_matrix,
        lambda x: scipy.sparse.coo_array(x.astype(np.int16)),
        lambda x: np.repeat(x, 2, axis=1)[:, ::2],
        lambda x: x[::-1].copy()[::-1],
        lambda x: np.broadcast_to(x, x.shape),
        *(lambda x, t=t: x.astype(t) for t in (">f8", ">i2", "f2", "f4", "g", "c8", ">c16", "O")),
    ],
)
def test_any_kind_of_matrix(disguise):
    a, q = disguise(A), disguise(Q)
    before = pickle.dumps((a, q))
    for solve in (lyapkit.lyap, lyapkit.lyapchol, lambda a, q: lyapkit.sylvester(a, a, q)):
        x = solve(a, q)
        assert type(x) is np.ndarray
        assert_allclose(x, solve(A, Q), atol=1e-14)
    assert_allclose(lyapkit.factorize(a, E=q).solve(q), lyapkit.lyap(A, Q, E=Q), atol=1e-12)
    assert pickle.dumps((a, q)) == before


def test_vectors_and_empty_matrices():
    assert_array_equal(lyapkit.lyapchol(A, Q[0]), lyapkit.lyapchol(A, Q[:1].T))
    assert_array_equal(
        lyapkit.lyapchol(A, Q[0], trans=True), lyapkit.lyapchol(A, Q[:1], trans=True)
    )
    assert_array_equal(lyapkit.lyapchol(A, np.zeros((3, 0))), np.zeros((3, 3)))
    nothing = np.zeros((0, 0))
    assert lyapkit.lyap(nothing, nothing).shape == (0, 0)
    assert lyapkit.lyap(A, np.zeros((0, 3, 3))).shape == (0, 3, 3)
    assert lyapkit.sylvester(A, nothing, np.zeros((3, 0))).shape == (3, 0)
    assert lyapkit.h2norm(nothing, np.zeros((0, 1)), np.zeros((1, 0))) == 0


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


def test_threads_solving_at_once():
    stack = np.linspace(1, 2, 500)[:, None, None] * A
    matrices = [stable_matrix(n, "C") for n in (10, 100, 101)] + [stack, stack + 1j]
    calls = [partial(solve, a, a) for a in matrices for solve in (lyapkit.lyap, lyapkit.lyapchol)]
    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_equal(list(pool.map(lambda f: f(), calls)), [f() for f in calls])


def test_threads_share_a_factorization():
    rng = np.random.default_rng(0)
    shared = lyapkit.factorize(rng.standard_normal((90, 90)) - 12 * np.eye(90))
    sides = [unit * rng.standard_normal((90, 90)) for unit in (1, 1j) * 4]
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda q: (shared.solve(q), shared.cholesky(q)), sides))
    restored = pickle.loads(pickle.dumps(shared))
    for q, result in zip(sides, results, strict=True):
        assert_array_equal(result, (restored.solve(q), restored.cholesky(q)))


def stack_with(bad):
    stack = np.tile(-I2 / 2, (40, 30, 1, 1))
    stack[17, 4] = stack[30, 2] = bad
    return stack


SINGULAR, UNSTABLE = lyapkit.SingularEquationError, lyapkit.UnstableError


@pytest.mark.parametrize(
    ("call", "error", "text"),
    [
        (lambda: lyapkit.dlyap(1, 1), SINGULAR, r"x = 1\.0 and y = 1\.0"),
        (lambda: lyapkit.lyap([[2, 1, 0], [1, 2, 0], [0, 0, 0]], 0 * Q), SINGULAR, r"x = 0\.0"),
        (lambda: lyapkit.lyap(np.diag([3, -3]), I2), SINGULAR, r"3\.0 and y = -3\.0"),
        (lambda: lyapkit.lyap([[0, 2], [-2, 0]], I2), SINGULAR, "j"),
        (lambda: lyapkit.lyap(np.diag([2j, -1]), I2), SINGULAR, "2j"),
        (lambda: lyapkit.lyap(-I2, I2, E=np.diag([1, 0])), SINGULAR, "E is singular"),
        (lambda: lyapkit.dlyap(0 * I2, I2, E=0 * I2), SINGULAR, "no inverse"),
        (lambda: lyapkit.sylvester(2, -2, 1), SINGULAR, r"2\.0 of A and -2\.0 of B"),
        (lambda: lyapkit.dsylvester(2j, -0.5j, 1), SINGULAR, "product 1"),
        (lambda: lyapkit.factorize(0).solve(1), SINGULAR, "singular"),
        (lambda: lyapkit.lyap(stack_with(0), I2), SINGULAR, r"index \(17, 4\)"),
        (lambda: lyapkit.lyapchol(np.diag([-1, 3]), 0 * I2), UNSTABLE, r"3\.0"),
        (lambda: lyapkit.dlyapchol(2j, 1), UNSTABLE, "2j .* unit circle"),
        (lambda: lyapkit.lyapchol(-I2, I2, E=np.diag([1, 0])), UNSTABLE, "E is singular"),
        (lambda: lyapkit.lyapchol(stack_with(I2), I2), UNSTABLE, r"index \(17, 4\)"),
        (lambda: lyapkit.h2norm(1, 1, 1), UNSTABLE, r"1\.0"),
        (lambda: lyapkit.lyap(-1e-10, [[[1]], [[1e300]]]), OverflowError, "index 1"),
        (lambda: lyapkit.sylvester(1e-10, 1e-10j, 1e300), OverflowError, "too large"),
        (lambda: lyapkit.gramians(-1, 1e200, 1), OverflowError, "Gramian"),
        (lambda: lyapkit.lyap(LAPLACIAN, Q), SINGULAR, "singular"),
        (lambda: lyapkit.lyap(LAPLACIAN, 1j * Q), SINGULAR, "singular"),
        (lambda: lyapkit.dlyap(np.eye(3) + LAPLACIAN / 4, Q), SINGULAR, "singular"),
        (lambda: lyapkit.lyapchol(LAPLACIAN, Q), UNSTABLE, "not stable"),
        (lambda: lyapkit.lyap(np.diag([-1, 1j]), I2, E=np.diag([1, 0])), SINGULAR, "x = inf"),
        (lambda: lyapkit.lyap(A, Q, trans="N"), ValueError, "trans must be True or False"),
        (lambda: lyapkit.factorize(A, discrete="C"), ValueError, "discrete must be"),
        (lambda: lyapkit.lyap(np.ma.masked_equal(A, 0), Q), ValueError, "A has masked"),
        (lambda: lyapkit.lyap(-1, np.array([[[1]], [[np.nan]]], "f4")), ValueError, r"Q\[1, 0"),
        (lambda: lyapkit.lyap(A[:2], Q), ValueError, "A must be square"),
        (lambda: lyapkit.lyap(A, I2), ValueError, "Q must be 3x3"),
        (lambda: lyapkit.lyap(A, Q, E=[1, 2, 3]), ValueError, "E must be a matrix"),
        (lambda: lyapkit.lyap(A, None), ValueError, "Q must hold numbers"),
        (lambda: lyapkit.lyap("a", 1), ValueError, "A must hold numbers"),
        (lambda: lyapkit.lyapchol(A, I2), ValueError, "B must have 3 rows"),
        (lambda: lyapkit.sylvester(A, I2, Q), ValueError, "C must be 3x2"),
        (lambda: lyapkit.lyap([A, A], [Q, Q, Q]), ValueError, "do not broadcast"),
        (lambda: lyapkit.factorize([A, A]), ValueError, "A must be one matrix"),
        (lambda: lyapkit.lyap(A, Q, E=np.nan * Q), ValueError, r"E\[0, 0\] = nan"),
        (lambda: lyapkit.sylvester(1, np.inf, 1), ValueError, "B must be finite"),
        (lambda: lyapkit.lyap(-I2, stack_with(np.inf)), ValueError, r"Q\[17, 4, 0, 0\]"),
        (lambda: lyapkit.lyap(np.broadcast_to(1, (40000,) * 2), 1), ValueError, "limited"),
    ],
)
def test_errors(call, error, text):
    with pytest.raises(error, match=text) as caught:
        call()
    restored = pickle.loads(pickle.dumps(caught.value))
    assert (type(restored), str(restored)) == (error, str(caught.value))
    assert repr(vars(restored)) == repr(vars(caught.value))
    assert isinstance(restored, np.linalg.LinAlgError) == (error in (SINGULAR, UNSTABLE))


@pytest.mark.parametrize("unit", [1, 1 + 0j])
@pytest.mark.parametrize("solve", [lyapkit.lyap, lyapkit.lyapchol])
def test_nearly_singular_equation_warns_once(solve, unit):
    slow = np.diag([-1, -5e-15])
    with pytest.warns(lyapkit.IllConditionedWarning, match=r"\(17, 4\).*5e-15.*1 more") as caught:
        x = solve(unit * stack_with(slow), I2)
    assert [warning.filename for warning in caught] == [__file__]
    assert x[17, 4, 1, 1] == pytest.approx(1e14 if solve is lyapkit.lyap else 1e7)


@pytest.mark.parametrize("module", [diagnosis, factorization, solvers, systems])
def test_docstring_examples(module):
    finder, runner = doctest.DocTestFinder(), doctest.DocTestRunner()
    for name in lyapkit.__all__:
        if name in vars(module):
            for test in finder.find(
                getattr(module, name), module=False, globs=vars(lyapkit).copy()
            ):
                runner.run(test)
    assert runner.tries > 0
    assert runner.failures == 0
