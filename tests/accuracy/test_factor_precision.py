"""SB03OD against high precision, where Hammarling's method is delicate.

Each case checks X and the singular values of U. A method that formed B'B or X would get the small
singular values right only to the square root of the precision.
"""

import numpy as np
import pytest
import scipy.linalg

from support.libraries import LEAF_SIZE
from support.oracles import factor_singular_values, precise_gramian, rounded
from support.problems import (
    generator,
    input_matrix,
    pair_block,
    pair_orders,
    quasi_triangular,
    stable_blocks,
    stable_matrix,
)
from support.residuals import EPS, factor_residual, gram, relative_difference

CENTRE = {"C": -1.0, "D": 0.5}
TOLERANCE = 100 * EPS
BLOCKED = (LEAF_SIZE + 5) | 1  # odd, for pairs and one real eigenvalue


def check(library, a, b, dico, *, fact="F", tolerance=TOLERANCE):
    """Solve the plain equation, and the transposed one that has the same X back to front."""
    x = precise_gramian(a, b, dico=dico)
    exact, singular_values = rounded(x), factor_singular_values(x)
    for trans in "NT":
        given = (a, b) if trans == "N" else (a.T[::-1, ::-1], b.T[::-1])
        result = library.sb03od(*given, np.eye(len(a)), dico=dico, fact=fact, trans=trans)
        assert (result.info, result.scale) == (0, 1.0)
        assert not np.tril(result.solution, -1).any()
        assert (result.solution.diagonal() >= 0).all()
        u = result.solution if trans == "N" else result.solution.T[::-1, ::-1]
        assert factor_residual(a, u, b, dico=dico) <= 1e-15
        assert relative_difference(gram(u), exact) <= tolerance
        errors = np.abs(scipy.linalg.svdvals(u) - singular_values)
        assert errors.max() <= tolerance * singular_values[0]


def among_others(block, dico):
    """The block alone, then first, in the middle and last in a larger matrix."""
    yield block
    others = stable_blocks([1, 2], dico)
    for position in range(3):
        yield quasi_triangular([*others[:position], block, *others[position:]])


def inputs(n):
    """Right-hand sides of rank one, of full rank, and blind to either end."""
    return [input_matrix(1, n), input_matrix(n, n), np.eye(1, n), np.eye(1, n, n - 1)]


@pytest.mark.parametrize("rank", [1, 2])
def test_rank_deficient_b_with_a_dense_a(ours, rank, dico):
    b = input_matrix(7, rank) @ input_matrix(rank, 5, seed=1)
    check(ours, stable_matrix(5, dico), b, dico, fact="N")


@pytest.mark.parametrize("n", [8, BLOCKED])
def test_rank_deficient_b(ours, n, dico):
    b = input_matrix(n + 2, 2) @ input_matrix(2, n, seed=1)
    b[::3] = 0
    check(ours, quasi_triangular(stable_blocks(pair_orders(n, 1), dico)), b, dico)


def test_rows_of_b_below_the_square_root_of_the_precision(ours, dico):
    b = input_matrix(6, 6) * np.logspace(0, -15, 6)[:, None]
    check(ours, CENTRE[dico] * np.eye(6), b, dico)


@pytest.mark.parametrize("leak", [0.0, 1e-20, 1e-10])
@pytest.mark.parametrize("hidden", [slice(0, 3), slice(1, 3), slice(3, 4), slice(4, 8)], ids=str)
def test_uncontrollable_modes(ours, hidden, leak, dico):
    s = quasi_triangular(stable_blocks([1, 2, 1, 2, 2], dico))
    s[: hidden.start, hidden] *= leak
    for m in (1, 8):
        b = input_matrix(m, 8)
        b[:, hidden] *= leak
        check(ours, s, b, dico)


def test_uncontrollable_modes_across_a_block_boundary(ours, dico):
    s = quasi_triangular(stable_blocks(pair_orders(BLOCKED, 1), dico))
    b = input_matrix(2, BLOCKED)
    s[:11, 11 : LEAF_SIZE + 1] = b[:, 11 : LEAF_SIZE + 1] = 0
    check(ours, s, b, dico)


@pytest.mark.parametrize("n", [6, BLOCKED + 1])
@pytest.mark.parametrize("order", [1, 2])
def test_repeated_eigenvalues_with_one_input(ours, order, n, dico):
    # The pair is uncontrollable, but through cancellation, not through zeros.
    block = stable_blocks([order], dico)[0]
    check(ours, np.kron(np.eye(n // order), block), input_matrix(1, n), dico)


@pytest.mark.parametrize(
    ("above", "below"),
    [
        (1e-4, -1e-4), (1e-8, -1e-8), (1e-15, -1e-15), (1e-170, -1e-170),
        (1.0, -1e-8), (1.0, -1e-16), (1.0, -1e-40), (1e-16, -1.0), (-1e-40, 1.0),
    ],
)  # fmt: skip
def test_nearly_real_pair(ours, above, below, dico):
    block = np.array([[CENTRE[dico], above], [below, CENTRE[dico]]])
    for s in among_others(block, dico):
        for b in inputs(len(s)):
            check(ours, s, b, dico)


def test_nearly_real_pairs_throughout_a_blocked_matrix(ours, dico):
    parts = np.logspace(-2, -18, BLOCKED // 2)
    blocks = [pair_block(CENTRE[dico] * (1 - k / 50), part) for k, part in enumerate(parts)]
    check(ours, quasi_triangular([np.array([[-0.5]]), *blocks]), input_matrix(1, BLOCKED), dico)


@pytest.mark.parametrize("skew", [1e-6, 1e-3, 1e3, 1e6])
def test_very_non_normal_pair(ours, skew, dico):
    for s in among_others(pair_block(CENTRE[dico], 0.5, skew), dico):
        for b in inputs(len(s)):
            check(ours, s, b, dico)


@pytest.mark.parametrize(
    "offsets",
    [
        [[0.2, 0.5], [-0.3, -0.2]],
        [[-0.1, -0.05], [2.0, 0.2]],
        [[0.25, 0.25], [-0.25 - 1e-12, -0.25]],
    ],
    ids=["plain", "skewed", "nearly real"],
)
def test_pair_that_is_not_standardised(ours, offsets, dico):
    for s in among_others(CENTRE[dico] * np.eye(2) + offsets, dico):
        for b in inputs(len(s)):
            check(ours, s, b, dico)


@pytest.mark.parametrize("distance", [1e-4, 1e-8, 1e-12])
@pytest.mark.parametrize("order", [1, 2])
def test_eigenvalues_near_the_boundary(ours, order, distance, dico):
    if dico == "C":
        block = pair_block(-distance, 1.0) if order == 2 else np.array([[-distance]])
    else:
        block = (1 - distance) * (pair_block(0.6, 0.8) if order == 2 else -np.eye(1))
    # A real part is given exactly, but a modulus has to be computed, and rounded.
    tolerance = TOLERANCE if dico == "C" else 4 * EPS / distance
    for s in among_others(block, dico):
        for b in inputs(len(s))[:2]:
            check(ours, s, b, dico, tolerance=tolerance)


@pytest.mark.parametrize("power", [0, -960])
@pytest.mark.parametrize("order", [1, 2])
def test_factor_that_decays_to_underflow(ours, order, power, dico):
    # Each eigenvalue of a tight cluster takes about thirteen digits off the diagonal of U.
    n = BLOCKED if order == 1 else 52
    reals = CENTRE[dico] + 1e-13 * generator(n).standard_normal(n // order)
    s = scipy.linalg.block_diag(*[pair_block(real, 0.25)[:order, :order] for real in reals])
    check(ours, s, np.ldexp(input_matrix(1, n), power), dico)


def test_b_that_decays_to_underflow(ours, dico):
    n = BLOCKED
    s = scipy.linalg.block_diag(*stable_blocks(pair_orders(n, 1), dico))
    b = np.ldexp(input_matrix(2, n), -30 * np.arange(n))
    check(ours, s, b, dico)
    check(ours, s, b[:, ::-1], dico)
