"""The same arguments go to both builds of SLICOT and to ours."""

import itertools

import numpy as np
import pytest

from support.libraries import BLOCK_BOUNDARIES, LEAF_SIZE, slycot_build, system_build
from support.problems import (
    coefficient,
    input_matrix,
    pair_orders,
    quasi_triangular,
    stable_blocks,
    symmetric,
)
from support.residuals import (
    factor_residual,
    gram,
    lyapunov_residual,
    relative_difference,
    residual_limit,
    spectrum_distance,
)

*NARROWER, WIDEST = BLOCK_BOUNDARIES
SIZES = [1, 2, 3, 4, 7, LEAF_SIZE - 1] + [n + step for n in NARROWER for step in (0, 1)]
AGREEMENT = 1e-12


def check_solution(mine, theirs, a, c, **equation):
    assert (mine.info, mine.scale) == (theirs.info, theirs.scale) == (0, 1.0)
    assert np.array_equal(mine.solution, mine.solution.T)
    assert relative_difference(mine.solution, theirs.solution) <= AGREEMENT
    limit = residual_limit(lyapunov_residual(a, theirs.solution, c, **equation))
    assert lyapunov_residual(a, mine.solution, c, **equation) <= limit


def check_factor(mine, theirs, a, b, *, dico, trans):
    assert (mine.info, mine.scale) == (theirs.info, theirs.scale) == (0, 1.0)
    u = mine.solution
    assert not np.tril(u, -1).any()
    assert (u.diagonal() >= 0).all()
    assert relative_difference(gram(u, trans), gram(theirs.solution, trans)) <= AGREEMENT
    limit = residual_limit(factor_residual(a, theirs.solution, b, dico=dico, trans=trans))
    assert factor_residual(a, u, b, dico=dico, trans=trans) <= limit


@pytest.mark.parametrize("job", "XSB")
@pytest.mark.parametrize("n", SIZES)
def test_sb03md(ours, reference, n, dico, job, fact, trans):
    a, given, vectors = coefficient(n, dico, fact)
    c = symmetric(n)
    mine, theirs = (
        library.sb03md(given, c, vectors, dico=dico, job=job, fact=fact, trans=trans, padding=n % 3)
        for library in (ours, reference)
    )
    assert mine.info == theirs.info == 0
    if fact == "N":
        assert spectrum_distance(mine.eigenvalues, theirs.eigenvalues) <= AGREEMENT
    if job != "S":
        check_solution(mine, theirs, a, c, dico=dico, trans=trans)
    # Estimates depend on the Schur basis, so they agree only within the bound between norms.
    if job != "X":
        assert theirs.sep / (n + 1) <= mine.sep <= theirs.sep * (n + 1)
    if job == "B":
        assert mine.ferr * mine.sep == pytest.approx(theirs.ferr * theirs.sep, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("n", "m"),
    [(n, m) for n in SIZES for m in (2, n + 3)]
    + [(n, m) for n in (5, 2 * LEAF_SIZE + 1) for m in (1, n // 2 + 1, n - 1, n, 3 * n)],
)
def test_sb03od(ours, reference, n, m, dico, fact, trans):
    a, given, vectors = coefficient(n, dico, fact)
    b = input_matrix(m, n, trans)
    mine, theirs = (
        library.sb03od(given, b, vectors, dico=dico, fact=fact, trans=trans, padding=n % 3)
        for library in (ours, reference)
    )
    check_factor(mine, theirs, a, b, dico=dico, trans=trans)
    if fact == "N":
        assert spectrum_distance(mine.eigenvalues, theirs.eigenvalues) <= AGREEMENT


def dealt(*choices):
    """Every mode once, shared out among both builds and both sides of the widest boundary.

    The references are too slow at this size to give each of the four every mode.
    """
    hands = list(itertools.product([slycot_build, system_build], [WIDEST, WIDEST + 1]))
    modes = enumerate(itertools.product(*choices))
    return [(*hands[(k + k // 4) % 4], *mode) for k, mode in modes]


@pytest.mark.parametrize(
    ("build", "n", "job", "fact", "dico", "trans"), dealt("XSB", "NF", "CD", "NT")
)
@pytest.mark.more
def test_sb03md_at_the_widest_boundary(ours, build, n, job, fact, dico, trans):
    test_sb03md(ours, build(), n, dico, job, fact, trans)


@pytest.mark.parametrize(
    ("build", "n", "m", "fact", "dico", "trans"), dealt([2, WIDEST + 3], "NF", "CD", "NT")
)
@pytest.mark.more
def test_sb03od_at_the_widest_boundary(ours, build, n, m, fact, dico, trans):
    test_sb03od(ours, build(), n, m, dico, fact, trans)


@pytest.mark.parametrize("offset", [0, 1])
@pytest.mark.parametrize("n", [LEAF_SIZE + 1] + [n + 2 for n in BLOCK_BOUNDARIES])
def test_pairs_on_and_across_every_boundary(ours, slicot, n, offset, dico, trans):
    s = quasi_triangular(stable_blocks(pair_orders(n, offset), dico))
    c, b = symmetric(n), input_matrix(3, n, trans)
    equation = {"dico": dico, "trans": trans}
    mine, theirs = (each.sb03md(s, c, np.eye(n), fact="F", **equation) for each in (ours, slicot))
    check_solution(mine, theirs, s, c, **equation)
    mine, theirs = (each.sb03od(s, b, np.eye(n), fact="F", **equation) for each in (ours, slicot))
    check_factor(mine, theirs, s, b, **equation)


def test_one_pair_in_every_position(ours, dico, trans):
    n = LEAF_SIZE + 4
    c, b = symmetric(n), input_matrix(2, n, trans)
    equation = {"dico": dico, "trans": trans}
    for position in range(n - 1):
        s = quasi_triangular(stable_blocks([1] * position + [2] + [1] * (n - 2 - position), dico))
        x = ours.sb03md(s, c, np.eye(n), fact="F", **equation).solution
        u = ours.sb03od(s, b, np.eye(n), fact="F", **equation).solution
        assert lyapunov_residual(s, x, c, **equation) <= 1e-15, position
        assert factor_residual(s, u, b, **equation) <= 1e-15, position
