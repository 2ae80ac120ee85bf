"""Products and decompositions. Above a certain order, some are done in pieces."""

import itertools

import numpy as np
import pytest

from lyapkit import _core, slycot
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


@pytest.mark.parametrize("shape", [(11, 7, 5), (1, 9, 1), (90, 100, 80), (3, 0, 2), (0, 4, 2)])
@pytest.mark.parametrize("unit", [1, 1j])
def test_products_of_every_layout(shape, unit):
    rng = generator("layouts", shape)
    a, b = unit * rng.integers(-9, 10, shape[:2]), rng.integers(-9, 10, shape[1:]) / 2
    layouts = np.ascontiguousarray, np.asfortranarray, lambda x: x.repeat(2, 0)[::2]
    for left, right in itertools.product(layouts, repeat=2):
        product = _core.matmul(left(a), right(b))
        np.testing.assert_array_equal(product, np.einsum("ik,kj", a, b), strict=True)
    with pytest.raises(ValueError, match="no product"):
        _core.matmul(a, np.vstack([b, np.ones(shape[2])]))


@pytest.mark.parametrize("n", [0, 1, 40])
@pytest.mark.parametrize("unit", [1, 1j])
def test_singular_values(n, unit):
    parts = generator("singular", n).standard_normal((2, 2, n, n))
    left, right = (np.linalg.qr(x + unit * y)[0] for x, y in parts)
    exact = np.arange(n, 0, -1)
    a = left * exact @ right
    u, values, vh = _core.svd(a)
    np.testing.assert_allclose(values, exact, rtol=1e-13)
    np.testing.assert_allclose(u * values @ vh, a, atol=1e-12)
    with pytest.raises(np.linalg.LinAlgError, match="finite"):
        _core.svd(np.full((n + 1, n + 1), np.nan))
