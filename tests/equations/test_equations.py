"""Every solver of the Python API, real and complex, against a Kronecker solve and by residuals."""

import itertools

import numpy as np
import pytest
import scipy.sparse

import lyapkit
from everyday.references import lyapunov_solution
from support.libraries import LEAF_SIZE
from support.models import model_file
from support.oracles import kronecker_matrix, kronecker_solution, precise_solution
from support.residuals import (
    EPS,
    factor_residual,
    lyapunov_residual,
    relative_difference,
    relative_residual,
    spectrum_distance,
)

SOLVE = {"C": lyapkit.lyap, "D": lyapkit.dlyap}
FACTOR = {"C": lyapkit.lyapchol, "D": lyapkit.dlyapchol}
SYLVESTER = {"C": lyapkit.sylvester, "D": lyapkit.dsylvester}
# Which of A, E and the right-hand side are complex.
KINDS = ["", "AEQ", "A", "Q", "E"]


def random(shape, is_complex, seed):
    parts = np.random.default_rng([seed, *shape]).standard_normal((2, *shape))
    return parts[0] + 1j * parts[1] if is_complex else parts[0]


def pencil(n, dico, kind, has_e):
    a, e = (random((n, n), name in kind, k) for k, name in enumerate("AE"))
    a = 0.6 * a / np.linalg.norm(a, 2) - (dico == "C") * np.eye(n)
    return a, np.eye(n) + 0.3 * e / np.linalg.norm(e, 2) if has_e else None


def modes(dico, adjoint):
    """The support functions' plain form has the adjoint on the left."""
    return {"dico": dico, "trans": "N" if adjoint else "T"}


def check_factor(r):
    assert not np.tril(r, -1).any()
    assert not np.diag(r).imag.any()
    assert np.all(np.diag(r).real >= 0)


@pytest.mark.parametrize("adjoint", [False, True])
@pytest.mark.parametrize("has_e", [False, True])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("n", [1, 2, 3, 8])
def test_against_a_kronecker_solve(dico, n, kind, has_e, adjoint):
    a, e = pencil(n, dico, kind, has_e)
    full_e = np.eye(n) if e is None else e
    factorization = lyapkit.factorize(a, E=e, discrete=dico == "D")
    expected_type = np.result_type(a, full_e, random((1,), "Q" in kind, 0))

    def check(x, q):
        assert x.dtype == expected_type
        exact = kronecker_solution(a, -q, e=full_e, **modes(dico, adjoint))
        assert relative_difference(x, exact) < 1e-13

    general = random((n, n), "Q" in kind, 2)
    for q in (general, general + general.conj().T):
        for x in (SOLVE[dico](a, q, E=e, trans=adjoint), factorization.solve(q, adjoint)):
            check(x, q)
            assert q is general or np.array_equal(x, x.conj().T)
    for m in (1, n, n + 3):
        b = random((n, m), "Q" in kind, 3)
        given = b.conj().T if adjoint else b
        for r in (
            FACTOR[dico](a, given, E=e, trans=adjoint),
            factorization.cholesky(given, adjoint),
        ):
            check_factor(r)
            check(r.conj().T @ r, b @ b.conj().T)

    eigenvalues = np.linalg.eigvals(np.linalg.solve(full_e, a))
    assert spectrum_distance(factorization.eigenvalues, eigenvalues) < 1e-12
    smallest = np.linalg.svd(kronecker_matrix(a, e=full_e, dico=dico))[1][-1]
    assert smallest / (n + 1e-9) <= factorization.separation() <= smallest * (n + 1e-9)


def check_residuals(a, e, q, b, dico, adjoint):
    full_e = np.eye(len(a)) if e is None else e
    for right in (q, q + q.conj().T):
        x = SOLVE[dico](a, right, E=e, trans=adjoint)
        assert lyapunov_residual(a, x, -right, e=full_e, **modes(dico, adjoint)) < 10 * EPS
    given = b.conj().T if adjoint else b
    r = FACTOR[dico](a, given, E=e, trans=adjoint)
    check_factor(r)
    u = r if adjoint else r.conj().T
    assert factor_residual(a, u, given, e=full_e, **modes(dico, adjoint)) < 10 * EPS


@pytest.mark.parametrize("adjoint", [False, True])
@pytest.mark.parametrize("has_e", [False, True])
@pytest.mark.parametrize(
    ("n", "kind"), [*itertools.product([LEAF_SIZE + 1, 4 * LEAF_SIZE + 3], ["", "AEQ"])]
)
def test_residuals_above_the_block_size(dico, n, kind, has_e, adjoint):
    q = random((n, n), "Q" in kind, 2)
    check_residuals(*pencil(n, dico, kind, has_e), q, q[:, :3], dico, adjoint)


@pytest.mark.more
def test_complex_matrix_large_enough_for_the_split_change_of_basis():
    q = random((410, 410), True, 2)
    for adjoint in (False, True):
        check_residuals(*pencil(410, "C", "A", False), q, q, "C", adjoint)


@pytest.mark.parametrize("kind", ["", "AEQ"])
@pytest.mark.parametrize(("of_a", "of_q"), [(1e200, 1e300), (1e-200, 1e-300), (1, 1e305)])
def test_extreme_magnitudes(dico, kind, of_a, of_q):
    a, e = pencil(40, dico, kind, True)
    q = of_q * random((40, 40), "Q" in kind, 2)
    if dico == "C":
        check_residuals(of_a * a, None, q, q / np.sqrt(of_q), dico, False)
    check_residuals(of_a * a, of_a * e, q, q, dico, True)


@pytest.mark.parametrize("unit", [1, 1j**0.5])
def test_growth_is_followed_up_to_overflow(unit):
    """The growth passes the guards' ceiling inside a block, though the solution fits."""
    n = 70
    a = np.diag(np.full(n - 1, 73.0 * unit), 1) - np.eye(n) / 2
    ones = np.ones((n, n))
    x = lyapkit.lyap(a, ones)
    assert 1e297 < abs(x).max() < 1e298
    size = 1e307 / abs(x).max()
    np.testing.assert_allclose(lyapkit.lyap(a, size * ones) / size, x, rtol=1e-11)
    check_residuals(a, None, ones, 1e157 * ones[:, :1], "C", False)
    with pytest.raises(OverflowError):
        lyapkit.lyap(a, 100 * size * ones)
    with pytest.raises(OverflowError):
        lyapkit.lyapchol(a, 1e200 * ones)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("n", "m"), [(1, 1), (3, 5), (40, 2), (2, 40), (35, 36)])
def test_sylvester(dico, n, m, kind):
    a = pencil(n, dico, kind, False)[0]
    b = random((m, m), "E" in kind, 1) / (8 * np.sqrt(m))
    c = random((n, m), "Q" in kind, 2)
    x = SYLVESTER[dico](a, b, c)
    assert x.dtype == np.result_type(a, b, c)
    terms = ([a, x], [x, b]) if dico == "C" else ([a, x, b], [-1.0, x])
    assert relative_residual(*terms, [c]) < 10 * EPS


def test_orr_sommerfeld():
    model = model_file("Orr-Som")
    a, identity = model["A"], np.eye(100)
    dense = a.toarray() if scipy.sparse.issparse(a) else a
    check_residuals(dense, None, identity, identity, "C", False)
    computed, published = lyapkit.hankel_singular_values(a, identity, identity), model["hsv"]
    assert abs(computed - published.ravel()).max() <= 1e-10 * abs(published).max()


def test_small_inputs_that_have_troubled_other_solvers():
    r = lyapkit.lyapchol(np.diag([-1, -2]), [1, 0])
    np.testing.assert_allclose(r.T @ r, np.diag([0.5, 0]), atol=1e-16)
    root = np.sqrt(0.9) * np.diag([1, -1])
    np.testing.assert_allclose(lyapkit.dlyap(root, np.eye(2)), 10 * np.eye(2), rtol=1e-14)
    c = np.array([[1.32, -0.55]])
    x = lyapkit.dlyap([[-0.31, 0.21], [-0.68, -0.57]], c.T @ c, trans=True)
    np.testing.assert_allclose(x, [[2.0619369, -0.57482614], [-0.57482614, 0.7866165]], rtol=1e-7)
    unstable = [[1, 0.5], [1, 0]]
    np.testing.assert_allclose(9 * lyapkit.dlyap(unstable, np.eye(2)), [[-5, -10], [-10, 4]])
    np.testing.assert_allclose(
        9 * lyapkit.dlyap(unstable, np.eye(2), trans=True), [[-8, -8], [-8, 7]]
    )
    a, q = np.array([[-1, 2], [-3, -1]]), np.array([[2, 1j], [-1j, 3]])
    exact = kronecker_solution(a, -q, dico="C", trans="T")
    np.testing.assert_allclose(lyapkit.lyap(a, q), exact, rtol=1e-14)
    assert lyapkit.lyap(-0.25, 1e300).item() == 2e300
    x = lyapkit.lyap(a, [[2, 1], [1 + 4e-16, 3]])
    assert np.array_equal(x, x.T)


def test_small_block_that_is_not_symmetric_stays_so():
    q = np.array([[1e20, 0, 0], [0, 1, 2], [0, 0, 1]])
    np.testing.assert_allclose(lyapkit.lyap(-np.eye(3) / 2, q), q, rtol=1e-15)


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("kind", ["lyap", "pencil", "lyapchol", "sylvester"])
def test_growth_without_a_small_pivot(kind, is_complex):
    n = 24
    jordan = (np.eye(n, k=1) - np.eye(n) / 2.8).astype(complex if is_complex else float)
    basis = np.linalg.qr(np.random.default_rng(0).standard_normal((n, n)))[0]
    solve = {
        "lyap": lambda a: lyapkit.lyap(a, np.eye(n)),
        "pencil": lambda a: lyapkit.lyap(a, np.eye(n), E=np.eye(n)),
        "lyapchol": lambda a: (r := lyapkit.lyapchol(a, np.eye(n))).conj().T @ r,
        "sylvester": lambda a: lyapkit.sylvester(a, a.T, np.eye(n)),
    }[kind]
    exact = precise_solution(jordan.real, -np.eye(n), dico="C", trans="T").astype(float)
    assert relative_difference(solve(jordan), exact) < 1e-13
    dense = basis @ jordan @ basis.T
    assert relative_difference(solve(dense), lyapunov_solution(dense.real, np.eye(n))) < 1e-12
