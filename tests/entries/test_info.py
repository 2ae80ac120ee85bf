"""Every INFO that the values in a finite A can provoke.

No input is known to make the QR algorithm fail, so SB03MD's 1 to N and SB03OD's 6 are absent.
"""

import numpy as np
import pytest

from support.libraries import LEAF_SIZE
from support.problems import input_matrix, pair_block, quasi_triangular, stable_blocks, symmetric
from support.residuals import EPS, lyapunov_residual, spectrum_distance

SINGULAR = {
    "C": {
        "zero": [[[0.0]]],
        "opposite": [[[0.5]], [[-0.5]]],
        "nearly opposite": [[[0.5]], [[-0.5 + EPS / 4]]],
        "imaginary pair": [pair_block(0.0, 1.0)],
        "mirrored pairs": [pair_block(0.5, 1.0), pair_block(-0.5, 1.0)],
    },
    "D": {
        "one": [[[1.0]]],
        "minus one": [[[-1.0]]],
        "reciprocal": [[[2.0]], [[0.5]]],
        "pair on the circle": [pair_block(0.0, 1.0)],
        "reciprocal pairs": [pair_block(1.0, 1.0), pair_block(0.5, 0.5)],
    },
}
UNSTABLE = {
    "C": [[[0.0]], [[1e-3]], pair_block(0.0, 1.0), pair_block(0.1, 2.0)],
    "D": [[[1.0]], [[-1.0]], [[-1.5]], pair_block(0.0, 1.0), pair_block(0.8, 0.8)],
}
FILLERS = [0, 2 * LEAF_SIZE]


def spread(blocks, fillers, dico):
    """Quasi-triangular matrices with the blocks first, last and at both ends of benign ones."""
    blocks = [np.array(block) for block in blocks]
    benign = stable_blocks([1] * fillers, dico)
    for split in range(len(blocks) + 1) if fillers else [0]:
        yield quasi_triangular(blocks[:split] + benign + blocks[split:])


@pytest.mark.parametrize("fillers", FILLERS)
@pytest.mark.parametrize(("dico", "case"), [(d, case) for d in "CD" for case in SINGULAR[d]])
def test_sb03md_singular(ours, dico, case, fillers, fact, trans):
    for s in spread(SINGULAR[dico][case], fillers, dico):
        n = len(s)
        c = symmetric(n)
        modes = {"dico": dico, "fact": fact, "trans": trans}
        for job in "XSB":
            result = ours.sb03md(s, c, np.eye(n), job=job, **modes)
            assert result.info == n + 1
            if job != "X":
                assert 0 <= result.sep <= 1e-13
            if job != "S":
                x, scale = result.solution, result.scale
                assert np.isfinite(x).all()
                assert 0 < scale <= 1
                if s.any():  # a perturbation cannot be small relative to zero
                    assert lyapunov_residual(s, x, c, dico=dico, trans=trans, scale=scale) <= 1e-14


@pytest.mark.parametrize("fillers", FILLERS)
@pytest.mark.parametrize("order", [1, 2])
def test_sb03od_barely_stable(ours, order, fillers, dico, fact, trans):
    if dico == "C":
        edge = pair_block(-1e-18, 1.0)[:order, :order]
    else:
        edge = (1 - EPS / 2) * (pair_block(0.0, 1.0) if order == 2 else np.eye(1))
    benign = -1.0 if dico == "C" else 0.5
    for s in spread([edge, edge, [[benign]]], fillers, dico):
        n = len(s)
        result = ours.sb03od(s, input_matrix(n, n), np.eye(n), dico=dico, fact=fact, trans=trans)
        assert result.info == 1
        assert np.isfinite(result.solution).all()
        assert np.abs(result.solution).max() > 1e6 * result.scale > 0


@pytest.mark.parametrize("fillers", FILLERS)
def test_sb03od_not_stable(ours, reference, fillers, dico, fact, trans):
    for block in UNSTABLE[dico]:
        for s in spread([block], fillers, dico):
            n = len(s)
            mine, theirs = (
                each.sb03od(
                    s, input_matrix(2, n, trans), np.eye(n), dico=dico, fact=fact, trans=trans
                )
                for each in (ours, reference)
            )
            assert mine.info == theirs.info == (2 if fact == "N" else 3)
            assert spectrum_distance(mine.eigenvalues, np.linalg.eigvals(s)) <= 1e-12


@pytest.mark.parametrize("fillers", FILLERS)
def test_block_larger_than_two(ours, fillers, dico, trans):
    centre = -1.0 if dico == "C" else 0.1
    block = centre * np.eye(3) + 0.2 * (np.eye(3, k=1) - np.eye(3, k=-1))
    modes = {"dico": dico, "fact": "F", "trans": trans}
    for s in spread([block], fillers, dico):
        n = len(s)
        assert ours.sb03od(s, symmetric(n), np.eye(n), **modes).info == 4
        for job in "XSB":
            assert ours.sb03md(s, symmetric(n), np.eye(n), job=job, **modes).info == -6


@pytest.mark.parametrize("fillers", FILLERS)
@pytest.mark.parametrize(
    "block", [[[-3, 1], [1, -3]], [[-1, 1], [-0.5, -4]], [[-3, 0], [1, -3]]], ids=str
)
def test_block_with_real_eigenvalues(ours, block, fillers, dico, trans):
    equation = {"dico": dico, "trans": trans}
    for s in spread([np.array(block) / 8], fillers, dico):
        n = len(s)
        c = symmetric(n)
        assert ours.sb03od(s, c, np.eye(n), fact="F", **equation).info == 5
        # SB03MD has no such INFO, and has no need of complex eigenvalues.
        result = ours.sb03md(s, c, np.eye(n), fact="F", **equation)
        assert result.info == 0
        assert lyapunov_residual(s, result.solution, c, **equation) <= 1e-15


@pytest.mark.parametrize("b", np.linspace(0.3, 2.9, 20))
def test_real_pair_in_a_given_block_is_seen_to_be_singular(ours, b):
    n = LEAF_SIZE + 8
    s = -10 * np.eye(n)
    s[0, 0] = -(1 + np.sqrt(0.7 * b))
    s[-2:, -2:] = [[1, b], [0.7, 1]]
    assert ours.sb03md(s, np.eye(n), np.eye(n), dico="C", fact="F").info == n + 1
