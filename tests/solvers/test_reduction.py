"""Pencils that trouble LAPACK's QZ, and the factors that it leaves."""

import numpy as np
import pytest

from lyapkit import slycot
from support.matrix_families import orthogonal, stalling_block
from support.oracles import kronecker_solution
from support.problems import generator, symmetric
from support.residuals import EPS, factor_residual, relative_difference


@pytest.mark.parametrize("n", [4, 5, 9])
def test_pencils_on_which_qz_stalls(n):
    """LAPACK gives up on about half of these."""
    rng = generator("stalling", n)
    limit = 10 * EPS * np.sqrt(30 * n)  # for the 30 n sweeps that LAPACK allows itself
    for _ in range(12):
        e, y = orthogonal(n, rng), symmetric(n)
        a = e @ (stalling_block(n, rng) - rng.uniform(1e9, 4e9) * np.eye(n))
        s, t, q, z, x, *_ = slycot.sg03ad("C", "X", "N", "N", "U", n, a, e, None, None, y)
        assert relative_difference(q @ s @ z.T, a) < limit
        assert relative_difference(q @ t @ z.T, e) < limit
        assert relative_difference(x, kronecker_solution(a, y, e=e, dico="C")) < 1e-12


@pytest.mark.parametrize(
    "s", [[[-0.5, 1e-16], [1e-16, -0.5]], [[-0.25, 0.25], [-0.25 + EPS / 8, -0.75]]]
)
def test_given_block_with_a_double_eigenvalue_that_rounding_made_real(s, dico, trans):
    """QZ can leave such a block, having found it complex."""
    s, identity, b = np.array(s), np.eye(2), symmetric(2)
    u = slycot.sg03bd(2, 2, s, identity, identity, identity, b, dico, "F", trans)[0]
    assert factor_residual(s, u, b, e=identity, dico=dico, trans=trans) < 10 * EPS
