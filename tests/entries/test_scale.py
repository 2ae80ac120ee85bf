"""SCALE is 1 if the solution fits with a margin, and otherwise a power of two that makes it fit."""

import functools
import math

import numpy as np
import pytest
import scipy.linalg

from support.libraries import LEAF_SIZE
from support.oracles import precise_gramian, precise_solution, rounded
from support.problems import bidiagonal, coefficient, input_matrix, pair_block, symmetric
from support.residuals import (
    Scaled,
    factor_residual,
    gram,
    lyapunov_residual,
    op,
    product,
    relative_difference,
)

SIZES = [1, 2, 5, 2 * LEAF_SIZE + 3]
FITS, OVERFLOWS = 1000, 1024
"""Binary exponents of the true solution. Between them, scaling is allowed but not needed."""


def check_scale(result, exponent):
    assert result.info == 0
    assert np.isfinite(result.solution).all()
    assert 0 < result.scale <= 1
    assert math.frexp(result.scale)[0] == 0.5
    if exponent <= FITS:
        assert result.scale == 1
    if exponent > OVERFLOWS:
        assert result.scale < 1


def check_solution(result, exact):
    check_scale(result, exact.exponent)
    assert relative_difference(result.solution, product(result.scale, exact)) <= 1e-12


def check_factor(result, exact_gramian, trans):
    check_scale(result, exact_gramian.exponent / 2)
    expected = product(result.scale, result.scale, exact_gramian)
    assert relative_difference(gram(result.solution, trans), expected) <= 1e-12


def shifted(matrix, exponent):
    mantissa, own = product(matrix)
    return Scaled(mantissa, own + exponent)


def test_solution_near_the_top_of_the_range_is_not_scaled(ours, fact):
    result = ours.sb03md(np.array([[-0.25]]), np.array([[-1e300]]), np.eye(1), dico="C", fact=fact)
    assert (result.info, result.scale, result.solution[0, 0]) == (0, 1.0, 2e300)


@pytest.mark.parametrize("n", SIZES)
def test_continuous_norms_at_the_ends_of_the_range(ours, n, fact, trans):
    _, given, vectors = coefficient(n, "C", fact)
    modes = {"dico": "C", "fact": fact, "trans": trans}
    c, b = symmetric(n), input_matrix(3, n, trans)
    x = ours.sb03md(given, c, vectors, **modes).solution
    gramian = gram(ours.sb03od(given, b, vectors, **modes).solution, trans)
    for a_power, rhs_power in [
        (0, 990), (0, -990), (0, 1020), (996, 996), (-996, -996), (996, 10), (-990, 0),
        (-100, 996), (-600, 600), (-996, 996), (1018, 1018),
    ]:  # fmt: skip
        a = np.ldexp(given, a_power)
        result = ours.sb03md(a, np.ldexp(c, rhs_power), vectors, **modes)
        check_solution(result, shifted(x, rhs_power - a_power))
        result = ours.sb03od(a, np.ldexp(b, rhs_power), vectors, **modes)
        check_factor(result, shifted(gramian, 2 * rhs_power - a_power), trans)


@pytest.mark.parametrize("n", SIZES)
def test_discrete_right_hand_sides_at_the_ends_of_the_range(ours, n, fact, trans):
    _, given, vectors = coefficient(n, "D", fact)
    given = given * (1 - 2.0**-10) / 0.8  # a spectral radius near 1 makes the solution grow
    modes = {"dico": "D", "fact": fact, "trans": trans}
    c, b = symmetric(n), input_matrix(3, n, trans)
    x = ours.sb03md(given, c, vectors, **modes).solution
    gramian = gram(ours.sb03od(given, b, vectors, **modes).solution, trans)
    for power in (-996, -600, 600, 980, 1020):
        check_solution(ours.sb03md(given, np.ldexp(c, power), vectors, **modes), shifted(x, power))
        result = ours.sb03od(given, np.ldexp(b, power), vectors, **modes)
        check_factor(result, shifted(gramian, 2 * power), trans)


@pytest.mark.parametrize("n", SIZES)
def test_discrete_with_a_tiny_a(ours, n, fact, trans):
    _, given, vectors = coefficient(n, "D", fact)
    modes = {"dico": "D", "fact": fact, "trans": trans}
    c, b = symmetric(n), input_matrix(3, n, trans)
    for a in (np.ldexp(given, -520), np.ldexp(given, -996), np.zeros((n, n))):
        check_solution(ours.sb03md(a, c, vectors, **modes), product(-c))
        check_factor(ours.sb03od(a, b, vectors, **modes), gram(b, trans), trans)


@pytest.mark.parametrize("power", [300, 520, 990])
@pytest.mark.parametrize("n", SIZES)
def test_discrete_with_a_huge_a(ours, n, power, fact, trans):
    a, given, vectors = coefficient(n, "C", fact)  # far from singular, unlike the discrete one
    c = symmetric(n)
    result = ours.sb03md(
        np.ldexp(given, power), np.ldexp(c, 996), vectors, dico="D", fact=fact, trans=trans
    )
    inverse = np.linalg.inv(op(a, trans))
    check_solution(result, shifted(inverse.T @ c @ inverse, 996 - 2 * power))


@functools.cache
def growing_problem(dico, block_order):
    """A chain of equal blocks, each feeding the next, so that X grows to about 2**1200."""
    links = max(70, 2 * LEAF_SIZE + 6) // block_order
    real = -0.5 if dico == "C" else 0.5
    block = pair_block(real, 0.25) if block_order == 2 else [[real]]
    a = scipy.linalg.block_diag(*[block] * links)
    a += np.kron(bidiagonal(links, 0.0, 2.0 ** (8 * block_order)), np.eye(block_order))
    b = np.eye(1, len(a))
    return a, b, rounded(precise_gramian(a, b, dico=dico))


@pytest.mark.parametrize("workspace", ["minimum", "queried"])
@pytest.mark.parametrize("block_order", [1, 2])
def test_growth_along_a_jordan_chain(ours, block_order, workspace, dico, trans):
    modes = {"dico": dico, "fact": "F", "trans": trans, "workspace": workspace}
    for power in (-400, 0, 700):  # both fit; X overflows; X and U overflow
        a, b, exact = growing_problem(dico, block_order)
        if trans == "T":
            a, b = a.T[::-1, ::-1], b.T[::-1]
            exact = Scaled(exact.mantissa[::-1, ::-1], exact.exponent)
        c = np.ldexp(-op(b, trans).T @ op(b, trans), power)
        result = ours.sb03md(a, c, np.eye(len(a)), **modes)
        check_solution(result, shifted(exact, power))
        result = ours.sb03od(a, np.ldexp(b, power), np.eye(len(a)), **modes)
        check_factor(result, shifted(exact, 2 * power), trans)


def test_growth_with_a_dense_right_hand_side_and_basis(ours, dico, trans):
    s = growing_problem(dico, 1)[0]
    n = len(s)
    q = np.linalg.qr(symmetric(n, seed=1))[0]
    equation = {"dico": dico, "trans": trans}
    c, b = symmetric(n), np.ldexp(input_matrix(n, n), 600)
    result = ours.sb03md(s, c, q, fact="F", job="B", **equation)
    exact = rounded(precise_solution(s, q.T @ c @ q, **equation))
    check_solution(result, product(q, exact, q.T))
    assert 0 <= result.sep < 1e-300
    assert result.ferr >= 1
    a = q @ s @ q.T
    assert lyapunov_residual(a, result.solution, c, scale=result.scale, **equation) <= 1e-15
    result = ours.sb03od(s, b, q, fact="F", **equation)
    check_scale(result, OVERFLOWS + 1)
    assert factor_residual(a, result.solution, b, scale=result.scale, **equation) <= 1e-15
