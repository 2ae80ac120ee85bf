"""The short cuts for a diagonal Schur form, and for a factor that decays."""

import numpy as np
import pytest

from lyapkit import slycot
from lyapkit.slycot.exceptions import SlycotResultWarning
from support.problems import symmetric
from support.residuals import EPS, lyapunov_residual

pytestmark = pytest.mark.own_fortran("tests the short cuts of our own solvers")


@pytest.mark.parametrize("n", [1, 5, 70])
def test_symmetric_matrix(dico, trans, n):
    a, c = symmetric(n, seed=1) / n, symmetric(n)
    _, _, x, scale, *_ = slycot.sb03md57(a, C=c, dico=dico, trana=trans)
    assert scale == 1
    assert lyapunov_residual(a, x, c, dico=dico, trans=trans) < 10 * EPS


def test_diagonal_matrix_keeps_the_guards(dico):
    a = np.diag([2.0, -2.0 if dico == "C" else 0.5, 3.0])
    with pytest.warns(SlycotResultWarning, match="singular"):
        slycot.sb03md57(a, C=np.eye(3), dico=dico)
    a, pivot = ([[2.0**-40]], 2.0**-39) if dico == "C" else ([[1 + 2.0**-20]], 2.0**-19 + 2.0**-40)
    _, _, x, scale, *_ = slycot.sb03md57(a, C=[[1e308]], dico=dico)
    assert 0 < scale < 1
    assert x[0, 0] * pivot == pytest.approx(scale * 1e308, rel=1e-15)


@pytest.mark.unsanitized("too slow at order 800")
@pytest.mark.parametrize("size", [1.0, 1e-250, 1e290])
def test_factor_that_decays_past_underflow(dico, trans, size):
    rng = np.random.default_rng(0)
    n = 800
    a = np.triu(rng.standard_normal((n, n))) / (50 * n) - (np.eye(n) if dico == "C" else 0)
    b = rng.standard_normal((1, n))
    given = size * (b if trans == "N" else b.T)
    u, scale, _ = slycot.sb03od(n, 1, a, np.eye(n), given, dico, "F", trans)
    assert scale == 1
    assert not np.tril(u, -1).any()
    a, u = (a, u / size) if trans == "N" else (a.T, u.T / size)
    assert not u[-1 if trans == "N" else 0].any()
    x = u.T @ u
    residual = (a.T @ x + x @ a if dico == "C" else a.T @ x @ a - x) + b.T @ b
    assert np.linalg.norm(residual) < 20 * EPS * np.linalg.norm(x)


def test_graded_factor_keeps_its_small_entries(trans):
    n = 200
    b = np.ldexp(1.0, -5 * np.arange(n))[:: 1 if trans == "N" else -1]
    u, _, _ = slycot.sb03od(n, n, -2 * np.eye(n), np.eye(n), np.diag(b), "C", "F", trans)
    np.testing.assert_array_equal(u, np.diag(b / 2))


def test_states_far_smaller_than_the_others_are_not_dropped():
    n = 200
    b = np.repeat([[1.0, 0.0], [0.0, 1e-200]], [128, n - 128], axis=1)
    a = -np.diag(np.arange(1.0, n + 1))
    u, _, _ = slycot.sb03od(n, 2, a, np.eye(n), b, "C", "F")
    small = u[:, 128:] * 1e200
    d = -np.diag(a)[128:]
    np.testing.assert_allclose(small.T @ small, 1 / np.add.outer(d, d), rtol=1e-13)
