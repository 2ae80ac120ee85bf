"""sg03ad and sg03bd against Kronecker solves, exact solutions and residuals."""

import itertools
import warnings

import numpy as np
import pytest
import scipy.sparse

from lyapkit import slycot
from lyapkit.slycot.exceptions import SlycotResultWarning
from support.exact import pencil_with_all_ones
from support.libraries import LEAF_SIZE
from support.models import model_file
from support.oracles import kronecker_matrix, kronecker_solution
from support.pencils import stable_pencil
from support.problems import symmetric
from support.residuals import EPS, factor_residual, lyapunov_residual, op, relative_difference

RESIDUAL = 10 * EPS


def solve(a, e, y, dico, trans="N", job="X", fact="N"):
    """Return X, scale and sep."""
    n = len(a)
    return slycot.sg03ad(dico, job, fact, trans, "U", n, a, e, np.eye(n), np.eye(n), y)[4:7]


def factor(a, e, b, dico, trans="N", fact="N"):
    n, m = op(b, trans).shape[::-1]
    a, e = np.ascontiguousarray(a), np.ascontiguousarray(e)
    return slycot.sg03bd(n, m, a.copy(), e.copy(), np.eye(n), np.eye(n), b, dico, fact, trans)[:2]


def inputs(m, n, trans):
    return op(np.random.default_rng([m, n]).standard_normal((m, n)), trans)


def check_both(a, e, dico, trans, m=3, fact="N", size=1.0):
    y, b = size * symmetric(len(a)) / 8, size * inputs(m, len(a), trans) / 8
    x, scale, _ = solve(a, e, y, dico, trans, fact=fact)
    assert np.array_equal(x, x.T)
    assert lyapunov_residual(a, x, y, e=e, dico=dico, trans=trans, scale=scale) < RESIDUAL
    u, scale = factor(a, e, b, dico, trans, fact)
    assert not np.tril(u, -1).any()
    assert np.all(np.diag(u) >= 0)
    assert factor_residual(a, u, b, e=e, dico=dico, trans=trans, scale=scale) < RESIDUAL


@pytest.mark.parametrize("n", [1, 2, 3, 4, 7, 12])
def test_against_a_kronecker_solve(dico, trans, n):
    a, e = stable_pencil(n, dico)
    b = inputs(2, n, trans)
    y = -op(b, trans).T @ op(b, trans)
    expected = kronecker_solution(a, y, e=e, dico=dico, trans=trans)
    x, scale, sep = solve(a, e, y, dico, trans, job="B")
    assert scale == 1
    assert relative_difference(x, expected) < 1e-12
    exact = np.linalg.svd(kronecker_matrix(a, e=e, dico=dico, trans=trans))[1][-1]
    assert exact / (n + 1e-9) <= sep <= exact * (n + 1e-9)
    u, scale = factor(a, e, b, dico, trans)
    assert scale == 1
    assert relative_difference(op(u, trans).T @ op(u, trans), expected) < 1e-12


@pytest.mark.parametrize("n", [k * LEAF_SIZE + d for k in (1, 2) for d in (-1, 0, 1)] + [210])
def test_residual_around_the_block_sizes(dico, trans, n):
    check_both(*stable_pencil(n, dico), dico, trans, m=n + 2 if n % 2 else 2)


@pytest.mark.filterwarnings("ignore::lyapkit.slycot.exceptions.SlycotResultWarning")
@pytest.mark.parametrize("condition", [1e4, 1e8, 1e12])
@pytest.mark.parametrize(
    "n", [2, 9, pytest.param(70, marks=pytest.mark.unsanitized("too slow to refine at 70"))]
)
def test_ill_conditioned_e(dico, trans, n, condition):
    for seed in range(3):
        check_both(*stable_pencil(n, dico, condition, seed), dico, trans)


@pytest.mark.filterwarnings("ignore::lyapkit.slycot.exceptions.SlycotResultWarning")
@pytest.mark.parametrize("smallest", [1.0, -1e-5, 1e-10])
@pytest.mark.parametrize("imaginary", [0.5, 1e-4, 1e-7])
def test_given_blocks_with_a_full_triangle_of_e(dico, trans, smallest, imaginary):
    rng = np.random.default_rng(0)
    a, e = np.triu(rng.standard_normal((2, 6, 6)))
    for k in (0, 2, 4):
        block = np.s_[k : k + 2, k : k + 2]
        e[block] = [[1, 0.0 if imaginary < 1e-5 else 3 * smallest], [0, smallest]]
        a[block] = e[block] @ [[-0.5, imaginary], [-imaginary, -0.5]]
    check_both(a, e, dico, trans, fact="F")


def test_pairs_that_rounding_may_make_real(dico, trans):
    """A Jordan block's eigenvalues split either way, and not alike in every computation."""
    rng = np.random.default_rng(0)
    for _ in range(200):
        left, right = (np.linalg.qr(rng.standard_normal((2, 2)))[0] for _ in range(2))
        e = left * [1, 0.3] @ right
        check_both(e @ [[-0.5, 1], [0, -0.5]], e, dico, trans)


@pytest.mark.parametrize("n", [3, 70])
def test_whole_range_of_magnitudes(dico, trans, n):
    a, e = stable_pencil(n, dico)
    sizes = [(s, s) for s in (1e-140, 1e-11, 1e140)]
    if dico == "C":
        sizes += [(1e-290, 1e290), (1e290, 1e-290), (1e11, 1e-11)]
    for (of_a, of_e), size in itertools.product(sizes, (1.0, 1e305)):
        check_both(of_a * a, of_e * e, dico, trans, size=size)


@pytest.mark.parametrize("t", [0, 10, 20])
def test_family_with_all_ones(dico, t):
    """Family 4.3 of CTLEX and DTLEX (Kressner, Mehrmann and Penzl 1999)."""
    a, e, y = pencil_with_all_ones(dico, t=t)
    condition = np.linalg.cond(kronecker_matrix(a, e=e, dico=dico))
    assert relative_difference(solve(a, e, y, dico)[0], np.ones_like(a)) < EPS * condition


def test_hankel_singular_values_of_the_discrete_heat_equation():
    model = model_file("heat-disc")
    a, e, b, c, published = (
        (x.toarray() if scipy.sparse.issparse(x) else x).astype(float)
        for x in (model[name] for name in ("A", "E", "B", "C", "hsv"))
    )
    reachable, observable = factor(a, e, b, "D", "T")[0], factor(a, e, c, "D")[0]
    computed = np.linalg.svd(observable @ e @ reachable, compute_uv=False)
    assert np.abs(computed - published.ravel()).max() <= 1e-10 * published.max()


@pytest.mark.parametrize("n", [2, 6, 70])
def test_singular_e(trans, n):
    a, e = stable_pencil(n, "C", condition=1.0)
    e *= 0.05
    e[:, n // 2] = 0
    y = symmetric(n)
    x, scale, _ = solve(a, e, y, "D", trans)
    assert scale == 1
    assert lyapunov_residual(a, x, y, e=e, dico="D", trans=trans) < RESIDUAL
    with pytest.warns(SlycotResultWarning, match="singular") as caught:
        solve(a, e, y, "C", trans)
    assert caught[0].message.info == 4


def test_growth_past_overflow_is_scaled(dico, trans):
    n = 100
    a = np.diag(np.full(n, -0.5)) + np.diag(np.full(n - 1, 60.0), 1)
    e = np.eye(n) + np.diag(np.full(n - 1, 0.1), 1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SlycotResultWarning)
        assert 0 < solve(a, e, symmetric(n), dico, trans, fact="F")[1] < 1
        check_both(a, e, dico, trans, fact="F", size=1e150)
