"""The oracles agree with each other, and the residuals can fail at any magnitude."""

import ctypes

import numpy as np
import pytest

from support.guards import Guarded
from support.oracles import kronecker_solution, precise_solution, rounded, stored_solution
from support.problems import quasi_triangular, stable_blocks, stable_matrix, symmetric
from support.residuals import lyapunov_residual, relative_difference


def test_high_precision_matches_the_kronecker_solve(dico, trans):
    for a in (stable_matrix(4, dico), quasi_triangular(stable_blocks([2, 1, 2, 2, 1], dico))):
        c = symmetric(len(a))
        precise = rounded(precise_solution(a, c, dico=dico, trans=trans))
        expected = kronecker_solution(a, c, dico=dico, trans=trans)
        assert relative_difference(precise, expected) <= 1e-14


def test_the_two_high_precision_solutions_agree(dico):
    a, c = stable_matrix(4, dico), symmetric(4)
    expected = precise_solution(a.T, -c, dico=dico)
    for factor in (1, 1j):
        high, low = (part / factor for part in stored_solution(a, None, factor * c, dico=dico))
        assert abs(expected - high - low).max() < 1e-31 * abs(high).max()


@pytest.mark.parametrize("power", [-1000, 0, 1020])
def test_residual_sees_a_small_error(power, dico, trans):
    a, c = stable_matrix(4, dico), symmetric(4)
    x = kronecker_solution(a, c, dico=dico, trans=trans)
    right, wrong = (
        lyapunov_residual(a, np.ldexp(each, power), np.ldexp(c, power), dico=dico, trans=trans)
        for each in (x, x + 1e-10)
    )
    assert right < 1e-15 < 1e-12 < wrong


@pytest.mark.parametrize(("offset", "inside"), [(-1, False), (0, True), (2, False), (6, False)])
def test_guards_see_a_stray_write(offset, inside):
    array = Guarded(np.ones((2, 2)), padding=1)
    ctypes.c_double.from_address(array.address + 8 * offset).value += 1e-3
    assert array.intact() == inside
