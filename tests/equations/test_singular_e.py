"""A singular E is named as the cause before the QZ iteration, and no other E is refused."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lyapkit
from lyapkit import NoSolutionError, SingularEquationError, UnstableError, _core

# Just above the order from which E is tested before the work starts.
N = 70
NEEDS_REGULAR_E = {
    "lyap": (lambda a, b, e: lyapkit.lyap(a, b @ b.T, E=e), SingularEquationError),
    "lyapchol": (lambda a, b, e: lyapkit.lyapchol(a, b, E=e), UnstableError),
    "dlyapchol": (lambda a, b, e: lyapkit.dlyapchol(a / 9, b, E=e), UnstableError),
    "stack": (lambda a, b, e: lyapkit.lyapchol(a, [b, b], E=e), UnstableError),
    "care": (lambda a, b, e: lyapkit.care(a, b, b @ b.T, E=e), NoSolutionError),
    "dare": (lambda a, b, e: lyapkit.dare(a, b, b @ b.T, E=e), NoSolutionError),
} | {
    name: (lambda a, b, e, name=name: getattr(lyapkit, name)(a, b, b.T, E=e), UnstableError)
    for name in (
        "gramians",
        "hankel_singular_values",
        "h2norm",
        "hinfnorm",
        "linfnorm",
        "balanced_truncation",
    )
}


def model(n, diagonal, coordinates):
    """A stable pencil whose E has this diagonal, until the coordinates are changed."""
    rng = np.random.default_rng(n)
    u, v = (np.linalg.qr(rng.standard_normal((n, n)))[0] for _ in "uv")
    left, right = {
        "given": (np.eye(n), np.eye(n)),
        "rotated": (u, v),
        "complex": (1j * u, v),
        "scaled": (np.logspace(-9, 9, n)[:, None] * u, v * np.logspace(6, -6, n)),
    }[coordinates]
    skew = rng.standard_normal((n, n)) / n
    a, b = skew - skew.T - np.eye(n), rng.standard_normal((n, 2))
    return left @ a @ right, b, left * diagonal @ right


@pytest.mark.parametrize("name", NEEDS_REGULAR_E)
@pytest.mark.parametrize("coordinates", ["given", "rotated", "complex", "scaled"])
@pytest.mark.parametrize(("n", "constraints"), [(6, 2), (N, 1), (N, 20)])
def test_the_cause_is_named_at_once(name, coordinates, n, constraints):
    call, category = NEEDS_REGULAR_E[name]
    a, b, e = model(n, np.arange(n) >= constraints, coordinates)
    before = _core.count_reductions()
    with pytest.raises(category, match="E is singular") as caught:
        call(a, b, e)
    assert n < N or _core.count_reductions() == before
    assert "stable" not in str(caught.value)
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (type(copy), str(copy)) == (type(caught.value), str(caught.value))
    assert copy.eigenvalues == caught.value.eigenvalues


@pytest.mark.parametrize(("least", "coordinates"), [(-14, "rotated"), (-4, "scaled")])
def test_an_ill_conditioned_e_is_solved(least, coordinates):
    a, _, e = model(N, np.logspace(0, least, N), coordinates)
    q = -(a @ e.T + e @ a.T)
    x = lyapkit.lyap(a, q, E=e)
    assert_allclose(a @ x @ e.T + e @ x @ a.T, -q, atol=1e-9 * abs(q).max())


def test_a_triangular_e_is_regular_however_large_its_inverse():
    assert not _core.is_singular(np.eye(N) - 3 * np.eye(N, k=-1))
    assert not _core.is_singular(np.diag(np.logspace(-200, 200, N)))


def test_the_discrete_equation_needs_no_regular_e():
    a, _, e = model(N, np.arange(N) >= 20, "rotated")
    q = e @ e.T - 4 * a @ a.T
    assert_allclose(lyapkit.dlyap(2 * a, q, E=e), np.eye(N), atol=1e-12)
    assert_allclose(lyapkit.dlyap(2 * a, [q, q], E=e)[1], np.eye(N), atol=1e-12)
    factorization = lyapkit.factorize(2 * a, E=e, discrete=True)
    assert_allclose(factorization.solve(q), np.eye(N), atol=1e-12)
