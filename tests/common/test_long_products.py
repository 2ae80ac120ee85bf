"""Above a certain order, products and the symmetric eigenproblem are done in pieces."""

import numpy as np
import pytest

from lyapkit import _core, slycot
from lyapkit._common.products import matmul
from support.problems import generator, symmetric
from support.residuals import EPS
from support.schur import error_limit, errors

STAGED = 3 * _core.LONG_ORDER // 4 + 1


@pytest.mark.parametrize(
    "build",
    [
        lambda: symmetric(STAGED) * 1e-90,
        pytest.param(lambda: np.eye(STAGED + 1) - 1, marks=pytest.mark.small_leaves),
        pytest.param(
            lambda: np.eye(STAGED, k=1) + np.eye(STAGED, k=-1), marks=pytest.mark.small_leaves
        ),
    ],
    ids=["dense", "multiple", "tridiagonal"],
)
def test_symmetric_schur_form(build):
    a = build()
    s, u = _core.limited_schur(a, 400)[:2]
    assert np.count_nonzero(s - np.diag(s.diagonal())) == 0
    values, vectors = np.linalg.eigh(a)
    assert (errors(a, s, u) <= error_limit(errors(a, np.diag(values), vectors), len(a))).all()


@pytest.mark.small_leaves
@pytest.mark.parametrize("trans", ["N", "T"])
def test_halved_products(trans):
    n = max(420, 2 * _core.LONG_ORDER + 9)
    rng = generator("halved", n)
    s = np.triu(rng.standard_normal((n, n))) / n - np.eye(n)
    u, c = np.linalg.qr(rng.standard_normal((n, n)))[0], symmetric(n)
    x = slycot.sb03md57(s, u, c, fact="F", trana=trans)[2]
    a = u @ (s if trans == "N" else s.T) @ u.T
    assert np.linalg.norm(a.T @ x + x @ a - c) < 10 * EPS * np.linalg.norm(a) * np.linalg.norm(x)


def test_strips(monkeypatch):
    monkeypatch.setattr(_core, "LONG_ORDER", 5)
    a, b = generator("strips").integers(-9, 10, (2, 11, 7))
    np.testing.assert_array_equal(matmul(1j * a, b.T / 2), 0.5j * np.einsum("ik,jk", a, b))
