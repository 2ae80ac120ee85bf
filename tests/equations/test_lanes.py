"""Stacks of small, real equations, which are solved one in each lane of a vector."""

import numpy as np
import pytest
from flint import fmpq, fmpq_mat
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import lyapkit

EPS = np.finfo(float).eps


def exact_solution(a, q, discrete):
    """From the Kronecker system of the stored data, in rational arithmetic."""
    n = len(a)
    a, q = (np.array([[fmpq(*x.as_integer_ratio()) for x in row] for row in m]) for m in (a, q))
    one = np.eye(n, dtype=int).astype(object)
    operator = np.kron(one, one) - np.kron(a, a) if discrete else -np.kron(a, one) - np.kron(one, a)
    x = fmpq_mat(operator.tolist()).solve(fmpq_mat(q.reshape(-1, 1).tolist()))
    return np.array([float(entry) for entry in x.entries()]).reshape(n, n)


def random_stack(n, discrete, count=9):
    rng = np.random.default_rng(n)
    g = rng.standard_normal((count, n, n))
    g /= abs(np.linalg.eigvals(g)).max(axis=-1)[:, None, None]
    return 0.8 * g if discrete else g - 1.2 * np.eye(n), rng.integers(-9, 10, (count, n, n)) + 0.5


def filters(n, discrete):
    cutoffs = [0.1, 0.3, 0.7] if discrete else [1e-3, 1, 2000 * np.pi]
    forms = np.tile(np.eye(n, k=-1), (3, 1, 1))
    forms[:, 0] = [-signal.butter(n, cutoff, analog=not discrete)[1][1:] for cutoff in cutoffs]
    return forms


@pytest.mark.parametrize("n", [1, 2, 3, 4, 6, 7])
def test_solutions_are_exact_to_rounding(n, dico, trans):
    discrete, trans = dico == "D", trans == "T"
    a, b = random_stack(n, discrete, count=5)
    q = b @ b.mT
    x = (lyapkit.dlyap if discrete else lyapkit.lyap)(a, q, trans=trans)
    assert_array_equal(x, x.mT)
    for k in range(len(a)):
        exact = exact_solution(a[k].T if trans else a[k], q[k], discrete)
        assert_allclose(x[k], exact, rtol=2 * EPS)


@pytest.mark.parametrize("n", [2, 3, 4, 6])
def test_filters_in_companion_form(n, dico):
    discrete = dico == "D"
    a, b = filters(n, discrete), np.eye(n, 1)
    x = (lyapkit.dlyap if discrete else lyapkit.lyap)(a, b @ b.T)
    r = (lyapkit.dlyapchol if discrete else lyapkit.lyapchol)(a, b)
    for k in range(len(a)):
        exact = exact_solution(a[k], b @ b.T, discrete)
        units = np.sqrt(np.outer(exact.diagonal(), exact.diagonal()))
        assert abs((x[k] - exact) / units).max() < 1e-9
        assert abs((r[k].T @ r[k] - exact) / units).max() < 1e-9


@pytest.mark.parametrize(("n", "m"), [(1, 1), (2, 1), (5, 1), (5, 5), (3, 8), (8, 2), (10, 3)])
def test_factors_agree_with_hammarlings(n, m, dico, trans):
    solve, trans = lyapkit.dlyapchol if dico == "D" else lyapkit.lyapchol, trans == "T"
    a, _ = random_stack(n, dico == "D")
    b = np.random.default_rng(m).standard_normal((9, m, n) if trans else (9, n, m))
    r = solve(a, b, trans=trans)
    assert_array_equal(r, np.triu(r))
    for k in range(len(a)):
        assert_allclose(r[k], solve(a[k], b[k], trans=trans), atol=1e-11 * abs(r[k]).max())


def test_small_diagonal_of_a_factor_keeps_its_digits():
    """X is a Cauchy matrix, whose last pivot is a product. It is 1e-13 of that entry of X."""
    poles = 1 + np.arange(6) / 8
    last = np.prod((poles[-1] - poles[:-1]) / (poles[-1] + poles[:-1])) / np.sqrt(2 * poles[-1])
    r = lyapkit.lyapchol(-np.diag(poles)[None], np.ones((6, 1)))
    assert_allclose(r[0, -1, -1], last, rtol=1e-12)


@pytest.mark.parametrize("n", [2, 5])
def test_result_does_not_depend_on_its_neighbours(n):
    a, b = random_stack(n, False, count=600)
    a[::7] *= -1
    q = b @ b.mT
    q[::5] = b[::5]
    whole = lyapkit.lyap(a, q)
    assert_array_equal(whole[::-3], lyapkit.lyap(a[::-3], q[::-3]))
    assert_array_equal(
        whole.reshape(200, 3, n, n), lyapkit.lyap(*(x.reshape(200, 3, n, n) for x in (a, q)))
    )
    assert_allclose(a @ whole + whole @ a.mT, -q, atol=1e-11 * abs(q).max())


@pytest.mark.parametrize(
    ("solve", "a", "right", "error"),
    [
        (lyapkit.lyap, np.diag([1.0, -1]), np.eye(2), lyapkit.SingularEquationError),
        (lyapkit.lyap, np.diag([1, -1 - EPS]), np.eye(2), lyapkit.SingularEquationError),
        (lyapkit.dlyap, [[1.3, -0.3], [1, 0]], np.eye(2), lyapkit.SingularEquationError),
        (lyapkit.lyapchol, np.diag([-1.0, 2]), np.eye(2), lyapkit.UnstableError),
        # The unstable mode gets no input, so X is semidefinite all the same.
        (lyapkit.lyapchol, [[0, -1], [-1, 0]], np.ones((2, 2)), lyapkit.UnstableError),
        (lyapkit.lyapchol, [[1, -2], [-2.5, 1.5]], np.ones((2, 2)), lyapkit.UnstableError),
        (lyapkit.lyap, -1e-200 * np.eye(2), 1e200 * np.eye(2), OverflowError),
    ],
)
def test_errors_name_their_index(solve, a, right, error):
    stack, sides = np.tile(-np.eye(2) / 2, (11, 1, 1)), np.tile(np.eye(2), (11, 1, 1))
    stack[6], sides[6] = a, right
    with pytest.raises(error, match="at index 6"):
        solve(stack, sides)


def test_nan_below_the_diagonal_is_found():
    q = np.tile(np.eye(3), (9, 1, 1))
    q[5, 2, 0] = np.nan
    with pytest.raises(ValueError, match=r"Q\[5, 2, 0\]"):
        lyapkit.lyap(-np.eye(3), q)


@pytest.mark.parametrize("of_a", [-600, -200, 0, 200, 600])
@pytest.mark.parametrize("of_q", [-400, 0, 400])
def test_any_scale(of_a, of_q):
    a, b = random_stack(3, False)
    expected = lyapkit.lyap(a, b @ b.mT)
    x = lyapkit.lyap(np.ldexp(a, of_a), np.ldexp(b @ b.mT, of_q))
    assert_allclose(np.ldexp(x, of_a - of_q), expected, atol=1e-13 * abs(expected).max())
