"""What the Schur form keeps of a matrix's structure."""

import mpmath
import numpy as np
import pytest
import scipy.linalg

from support.matrix_families import member
from support.schur import assert_schur_form, schur


@pytest.mark.parametrize("n", [1, 2, 3, 7, 40, 259])
@pytest.mark.parametrize(
    "family", ["upper_triangular", "lower_triangular", "permuted_triangular", "jordan_lower"]
)
def test_triangular_matrix_gives_its_eigenvalues_exactly(family, n):
    a = member(family, n)
    np.testing.assert_array_equal(np.sort(schur(a)[2]), np.sort(np.diag(a)))


@pytest.mark.parametrize("n", [2, 3, 7, 40, 259])
@pytest.mark.parametrize("family", ["symmetric", "wilkinson", "ones"])
def test_symmetric_matrix_gives_a_diagonal_form(family, n):
    s, _, w = schur(member(family, n))
    np.testing.assert_array_equal(s, np.diag(w))


def check_relative_accuracy(a):
    """Each eigenvalue that LAPACK finds to 12 digits is found to 11. Return those eigenvalues.

    LAPACK must do so for several multiples of A, as one success can be rounding luck.
    """
    with mpmath.workdps(120):
        exact = np.array(mpmath.eig(mpmath.matrix(a.tolist()), right=False), dtype=complex)

    def errors(w):
        return abs(w[:, None] - exact).min(axis=0) / abs(exact)

    accurate = np.full(len(a), True)
    for factor in (1, 3, 5, 7):
        real, imaginary = scipy.linalg.lapack.dgees(lambda *_: None, factor * a)[2:4]
        accurate &= errors((real + 1j * imaginary) / factor) < 1e-12
    np.testing.assert_array_less(errors(schur(a)[2])[accurate], 1e-11)
    return exact[accurate]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("n", [3, 6, 10])
@pytest.mark.parametrize("subdiagonals", [1, 9], ids=["hessenberg", "full"])
def test_small_eigenvalues_of_a_graded_matrix(subdiagonals, n, seed):
    checked = check_relative_accuracy(np.triu(member("graded_down", n, seed), -subdiagonals))
    assert abs(checked).min() < 1e-6 * abs(checked).max()


@pytest.mark.parametrize("n", [3, 4, 6])
def test_tiny_subdiagonal_that_matters_is_not_deflated(n):
    # Each subdiagonal entry is negligible beside its diagonal neighbours, which the Ahues-Tisseur
    # test does not take for enough: times the entry above, it moves the smaller eigenvalue.
    diagonal = 1e-10 ** np.arange(n)
    a = np.diag(diagonal) + np.diag(diagonal[:-1], 1) + np.diag(1e-17 * diagonal[:-1], -1)
    assert len(check_relative_accuracy(a)) >= 3


@pytest.mark.parametrize("orders", [[2, 2, 2], [1, 3, 1, 5, 2], [90, 1, 120, 4]])
def test_hidden_blocks_keep_their_own_accuracy(orders):
    """Blocks of very different sizes, coupled one way only, and shuffled."""
    rng = np.random.default_rng(len(orders))
    blocks = [1e-20**k * rng.standard_normal((n, n)) for k, n in enumerate(orders)]
    owner = np.repeat(range(len(orders)), orders)
    a = rng.standard_normal((len(owner),) * 2) * np.less.outer(owner, owner)
    for k, block in enumerate(blocks):
        a[np.ix_(owner == k, owner == k)] = block
    shuffle = rng.permutation(len(a))
    s, u, w = schur(a[np.ix_(shuffle, shuffle)])
    # LAPACK resolves the small blocks, and so does the same work, only if they are in order.
    assert_schur_form(a, s, u[np.argsort(shuffle)], w)
    exact = np.concatenate([np.linalg.eigvals(block) for block in blocks])
    np.testing.assert_allclose(np.sort(abs(w)), np.sort(abs(exact)), rtol=1e-10)
