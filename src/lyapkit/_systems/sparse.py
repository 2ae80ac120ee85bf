"""Functions of a large, sparse system, from low-rank factors of its Gramians."""

import numpy as np

from lyapkit._accuracy import driver
from lyapkit._accuracy.driver import TOLERANCE, Problem
from lyapkit._common.magnitudes import Array, frobenius_norm
from lyapkit._common.progress import Report, part
from lyapkit._common.result import Result
from lyapkit._low_rank.solving import gramian_factor
from lyapkit._systems.reading import Model
from lyapkit._systems.truncation import Balancing, HankelBases

# The Hankel values lose digits against the residuals, so those go three digits past the tolerance.
_RESIDUAL = TOLERANCE / 1000
# A residual is measured, not estimated, so only one beyond the promise itself draws a warning.
_PROMISED = 10 * TOLERANCE


class _Factors(Problem):
    """The value is left and right, where the Gramians are leftᴴ left and right rightᴴ, and the H₂
    norm without D.

    A small residual may hide states that are tiny in the given units, and yet count in the output.
    The two Gramians then give different norms, and that is the error.
    """

    model: Model

    def solve(self, report: Report) -> Result:
        right = self._factor(False, part(report, 0, 0.5))
        left = self._factor(True, part(report, 0.5, 1)).conj().T
        least, most = sorted(map(frobenius_norm, (self.model.c @ right, left @ self.model.b)))
        error = most and 1 - least / most
        return Result((left, right, most), error, self.status_for(error))

    def _factor(self, adjoint: bool, report: Report) -> Array:
        a, b, c, _, e, dt = self.model
        options = {"tolerance": _PROMISED, "aim": _RESIDUAL}
        rhs = c if adjoint else b
        return gramian_factor(
            a, rhs, e, discrete=bool(dt), adjoint=adjoint, report=report, **options
        )


def balancing(model: Model, report: Report) -> Balancing:
    left, right, _ = driver.run(_Factors(model=model), report)
    hankel = left @ (right if model.e is None else model.e @ right)
    u, values, vh = np.linalg.svd(hankel, full_matrices=False)
    return Balancing(model, values, HankelBases(left, u, vh, right))


def h2norm(model: Model, report: Report) -> float:
    norm = float(np.hypot(driver.run(_Factors(model=model), report)[2], frobenius_norm(model.d)))
    return np.inf if model.d.any() and not model.discrete else norm
