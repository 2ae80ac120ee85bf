"""Eigenvalues at the ends of the range, or so far apart that scaling flushes the smallest."""

import numpy as np
import pytest

from lyapkit import slycot
from lyapkit.slycot.exceptions import SlycotResultWarning


@pytest.mark.parametrize("slow", [[[-1e-30]], [[-1e-30, 1.0], [-1.0, -1e-30]]])
def test_factor_stays_finite_and_is_flagged(slow):
    n = 1 + len(slow)
    a = np.diag(np.full(n, -1e300))
    a[1:, 1:] = slow
    with pytest.warns(SlycotResultWarning, match="nearly singular"):
        u, scale, _ = slycot.sb03od(n, 1, a, np.eye(n), np.ones((1, n)), "C", "F")
    assert np.isfinite(u).all()
    assert u[0, 0] == pytest.approx(scale / np.sqrt(2e300), rel=1e-14, abs=0)


def test_given_block_near_overflow_has_its_eigenvalues():
    block = np.array([[-1.0, 1.5], [-1.5, -0.5]])
    _, _, w = slycot.sb03od(2, 1, 1e308 * block, np.eye(2), np.ones((1, 2)), "C", "F")
    expected = np.sort_complex(np.linalg.eigvals(block))
    np.testing.assert_allclose(np.sort_complex(w) / 1e308, expected, rtol=1e-14)
