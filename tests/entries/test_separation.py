"""SEP and FERR, against the Kronecker matrix."""

import numpy as np
import pytest
import scipy.linalg

from support.libraries import LEAF_SIZE
from support.oracles import kronecker_matrix, precise_solution, rounded
from support.problems import (
    as_coefficient,
    coefficient,
    generator,
    pair_orders,
    quasi_triangular,
    stable_blocks,
    symmetric,
)
from support.residuals import EPS, relative_difference


def check_estimate(sep, operator, slack):
    """An estimate of the inverse's 1-norm is a lower bound, and falls short by at most `slack`."""
    exact = 1 / np.linalg.norm(np.linalg.inv(operator), 1)
    assert exact * (1 - 1e-8) <= sep <= exact * slack


@pytest.mark.parametrize("n", [1, 2, 3, 5, 8, 12])
def test_sep_is_within_a_factor_n_of_the_smallest_singular_value(ours, n, dico, fact, trans):
    for seed in range(8):
        a, given, vectors = as_coefficient(generator(n, seed).standard_normal((n, n)), fact)
        result = ours.sb03md(given, None, vectors, dico=dico, job="S", fact=fact, trans=trans)
        smallest = scipy.linalg.svdvals(kronecker_matrix(a, dico=dico, trans=trans))[-1]
        assert result.info == 0
        assert smallest / n * (1 - 1e-8) <= result.sep <= smallest * n * (1 + 1e-8)
        schur = np.triu(result.schur, -1)
        check_estimate(result.sep, kronecker_matrix(schur, dico=dico, trans=trans), slack=5)


def test_sep_above_the_leaf_size(ours, dico, trans):
    n = LEAF_SIZE + 2
    s = quasi_triangular(stable_blocks(pair_orders(n, 0), dico), coupling=2.0)
    result = ours.sb03md(s, None, np.eye(n), dico=dico, job="S", fact="F", trans=trans)
    check_estimate(result.sep, kronecker_matrix(s, dico=dico, trans=trans), slack=5)


@pytest.mark.parametrize("n", [2, 4 * LEAF_SIZE + 1])
def test_sep_of_a_diagonal_matrix_is_its_closest_pair(ours, n, dico, trans):
    d = generator(n).uniform(-1, 0, n)
    gaps = np.add.outer(d, d) if dico == "C" else np.outer(d, d) - 1
    result = ours.sb03md(np.diag(d), None, np.eye(n), dico=dico, job="S", fact="F", trans=trans)
    assert result.sep == pytest.approx(np.abs(gaps).min(), rel=1e-12, abs=0)


@pytest.mark.parametrize("n", [4, LEAF_SIZE + 1])
def test_job_b_is_both_other_jobs(ours, n, dico, fact, trans):
    a, given, vectors = coefficient(n, dico, fact)
    solution, separation, both = (
        ours.sb03md(given, symmetric(n), vectors, dico=dico, job=job, fact=fact, trans=trans)
        for job in "XSB"
    )
    assert relative_difference(both.solution, solution.solution) <= 1e-13
    assert both.sep == pytest.approx(separation.sep, rel=1e-12, abs=0)
    size = np.linalg.norm(a) ** (1 if dico == "C" else 2)
    assert both.ferr == pytest.approx(EPS * size / both.sep, rel=1e-12, abs=0)


@pytest.mark.parametrize("coupling", [1e1, 1e2])
def test_ferr_bounds_the_error_of_an_ill_conditioned_equation(ours, coupling, dico, trans):
    n = 4
    q = np.linalg.qr(symmetric(n, seed=1))[0]
    a = q @ quasi_triangular(stable_blocks([1, 2, 1], dico), coupling) @ q.T
    c = symmetric(n)
    result = ours.sb03md(a, c, dico=dico, job="B", trans=trans)
    exact = rounded(precise_solution(a, c, dico=dico, trans=trans))
    assert relative_difference(result.solution, exact) <= n * result.ferr < 1


@pytest.mark.parametrize("exponent", [-900, -500, 500, 990])
@pytest.mark.parametrize("n", [3, LEAF_SIZE + 1])
def test_continuous_sep_scales_with_a(ours, n, exponent, trans):
    _, s, q = coefficient(n, "C", "F")
    plain, scaled = (
        ours.sb03md(np.ldexp(s, power), symmetric(n), q, dico="C", job="B", fact="F", trans=trans)
        for power in (0, exponent)
    )
    assert scaled.info == 0
    assert np.ldexp(scaled.sep, -exponent) == pytest.approx(plain.sep, rel=1e-10, abs=0)
    assert scaled.ferr == pytest.approx(plain.ferr, rel=1e-10, abs=0)
