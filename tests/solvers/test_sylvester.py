"""sb04md and sb04qd against a Kronecker solve, and by residuals on every path."""

import itertools

import numpy as np
import pytest
import scipy.linalg

from lyapkit import slycot
from lyapkit.slycot.exceptions import SlycotArithmeticError
from support.libraries import LEAF_SIZE
from support.residuals import EPS, relative_difference, relative_residual

SHAPES = [
    (1, 1),
    (2, 5),
    (LEAF_SIZE + 1, LEAF_SIZE),
    (90, 70),
    (23, 2),
    (24, 2),
    (130, 39),
    (150, 9),
    (7, 90),
]


def problem(n, m, dico):
    rng = np.random.default_rng([n, m])
    a, b = (rng.standard_normal((k, k)) / (2 * np.sqrt(k)) for k in (n, m))
    return a - (dico == "C") * 2 * np.eye(n), b, rng.standard_normal((n, m))


def solve(a, b, c, dico):
    return (slycot.sb04md if dico == "C" else slycot.sb04qd)(*c.shape, a, b, c)


def check(a, b, c, dico):
    x = solve(a, b, c, dico)
    terms = ([a, x], [x, b]) if dico == "C" else ([a, x, b], [x])
    assert relative_residual(*terms, [-c]) < 10 * EPS


@pytest.mark.parametrize(("n", "m"), [(1, 1), (3, 4), (8, 5), (30, 3), (2, 40)])
def test_against_a_kronecker_solve(dico, n, m):
    a, b, c = problem(n, m, dico)
    if dico == "C":
        matrix = np.kron(np.eye(m), a) + np.kron(b.T, np.eye(n))
    else:
        matrix = np.kron(b.T, a) + np.eye(n * m)
    expected = np.linalg.solve(matrix, c.ravel("F")).reshape(n, m, order="F")
    assert relative_difference(solve(a, b, c, dico), expected) < 1e-13


@pytest.mark.parametrize(("n", "m"), SHAPES)
def test_whole_range_of_magnitudes(dico, n, m):
    a, b, c = problem(n, m, dico)
    sizes = [(1, 1, 1), (1, 1, 1e305), (1, 1, 1e-290), (1e150, 1e150, 1e290), (1, 0, 1)]
    if dico == "C":
        sizes += [(1e300, 1e300, 1e300), (1e-300, 1e-300, 1e-30), (1e300, 1e-300, 1e200)]
    else:
        sizes += [(1e300, 1e-300, 1), (1e-300, 1e-300, 1), (0, 1e300, 1), (1e300, 0, 1)]
    for of_a, of_b, of_c in sizes:
        check(of_a * a, of_b * b, of_c * c, dico)


def test_few_columns_with_nearly_real_pairs(dico):
    a, _, c = problem(60, 4, dico)
    for above, below in itertools.product([1.0, 1e-9, -1e4], [1e-3, 1e-17]):
        pair = [[0.3, above], [-np.sign(above) * below, 0.3]]
        check(a, scipy.linalg.block_diag(pair, pair) + np.triu(np.ones((4, 4)), 2), c, dico)


@pytest.mark.parametrize("size", [1.0, 0.0])
@pytest.mark.parametrize(("n", "m"), SHAPES[1:])
@pytest.mark.more
def test_singular_equation_is_refused_and_a_near_one_solved(dico, n, m, size):
    a, b, c = problem(n, m, dico)
    a[:, 0], b[0] = 0, 0
    a[0, 0], b[0, 0] = 4, -4 if dico == "C" else -0.25
    with pytest.raises(SlycotArithmeticError, match=r"singular.* 4\.0 of A") as caught:
        solve(a, b, size * c, dico)
    assert caught.value.info > m
    a[0, 0] += 1e-11
    check(a, b, c, dico)


@pytest.mark.parametrize("n", [1, 40])
def test_overflow_is_an_error_only_past_the_largest_number(n):
    c = np.full((n, 1), 1.5e308)
    np.testing.assert_allclose(slycot.sb04md(n, 1, np.eye(n) / 2, [[0.5]], c), c, rtol=1e-15)
    with pytest.raises(SlycotArithmeticError, match="too large"):
        slycot.sb04md(n, 1, np.eye(n) / 4, [[0.25]], c)
