"""Decides on one equation that the checked solve has left in doubt."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

import numpy as np

from lyapkit._accuracy import verdict
from lyapkit._accuracy.equation import NEGLIGIBLE, TOLERANCE, Equation
from lyapkit._accuracy.last_resort import (
    LARGEST_ORDER,
    NEAR,
    ULP,
    UNDETERMINED,
    Finding,
    Scaled,
    WideOperator,
    distance,
    noise_like,
)
from lyapkit._accuracy.wide_forms import WideForm
from lyapkit._common import forms
from lyapkit._common.magnitudes import Array, shifted
from lyapkit._common.progress import Report
from lyapkit._common.spectrum import nearest_pair


class Examiner:
    """What can be learnt of one equation's operator. It serves any number of right-hand sides."""

    def __init__(self, equation: Equation) -> None:
        self._equation = equation
        self.index: verdict.Index = ()
        self._is_cleared = self._is_undetermined = False

    @cached_property
    def operator(self) -> WideOperator:
        return self._equation.wide_operator()

    def last_resort(
        self, compute: Callable[[WideForm, WideForm], Scaled], is_factor: bool = False
    ) -> Finding | None:
        """None if it is out of reach. It raises if the equation is singular or unstable."""
        if max(map(len, self._equation.coefficients().values())) > LARGEST_ORDER:
            return None
        with suppress(FloatingPointError), np.errstate(all="ignore"):
            self._require_wide_regular()
            found = self.operator.find(compute, is_factor)
            self._is_cleared = found.error < UNDETERMINED
            return found
        return None

    def _require_wide_regular(self) -> None:
        equation = self._equation
        left, right = equation.wide_eigenvalues(self.operator)
        if equation.is_factor and not self.operator.is_stable():
            raise verdict.unstable(equation, left, self.index)
        if pair := self.operator.singular_pair():
            i, j = pair
            if equation.is_factor:
                raise verdict.unstable(equation, left[[i]], self.index, by_rounding=True)
            raise verdict.singular(equation, complex(left[i]), complex(right[j]), self.index)

    def require_regular(self, status: int, report: Report) -> None:
        """The verdict of double precision, for what the last resort has not decided."""
        equation, where = self._equation, verdict.place(self.index)
        if status == forms.NO_CONVERGENCE:
            raise np.linalg.LinAlgError(f"the iteration for the Schur form did not converge{where}")
        if status == forms.INACCURATE or (self._is_cleared and status != forms.UNSTABLE):
            return
        spectrum, other = equation.spectra(where, report)
        if status == forms.UNSTABLE:
            raise verdict.unstable(equation, spectrum.eigenvalues(), self.index)
        first, second, is_singular = nearest_pair(spectrum, other, equation.discrete)
        if is_singular and equation.is_factor:
            raise verdict.unstable(equation, spectrum.eigenvalues(), self.index, by_rounding=True)
        if is_singular:
            raise verdict.singular(equation, first, second, self.index)
        self._is_cleared = True
        # An ill-conditioned eigenvalue moves further than that.
        spectrum, other = spectrum.loosened(1 / NEAR), other and other.loosened(1 / NEAR)
        if nearest_pair(spectrum, other, equation.discrete)[2]:
            self._is_undetermined = self._sensitivity(report) >= UNDETERMINED

    def _sensitivity(self, report: Report) -> float:
        """How far a rounding error in each entry moves the solution for an arbitrary right side."""
        rng = np.random.default_rng(0)
        given = self._equation.with_arbitrary_right_side(rng)
        moved = {name: x + ULP * noise_like(x, rng) * x for name, x in given.coefficients().items()}
        runs = [each.run(report) for each in (given, given.with_matrices(moved))]
        errors = [float(failure.errors) for _, failure in runs if failure]
        return max(0, *errors, distance(Scaled(runs[1][0], 0), Scaled(runs[0][0], 0), False))

    def doubt(self, error: float, found: Finding | None = None) -> str | None:
        """What to warn of, for a result with this error."""
        if not error < max(self._equation.tolerance, NEGLIGIBLE):
            return verdict.inaccurate(error, self.index)
        is_sensitive = found and found.error < TOLERANCE and found.sensitivity >= UNDETERMINED
        if is_sensitive or self._is_undetermined:
            return verdict.undetermined(self._equation, self.index)
        return None


def is_certain(status: int, error: float) -> bool:
    """Whether the equation is so well conditioned that more precision would fail too."""
    return status in (forms.UNSTABLE, forms.OVERFLOW) and error < TOLERANCE


def settle(
    examiner: Examiner, equation: Equation, x: Array, status: int, error: float, report: Report
) -> str | None:
    """Improve x in place if that can be done. Raise, or tell what is left to warn of."""
    is_factor, found = equation.is_factor, None
    if not is_certain(status, error):
        found = examiner.last_resort(
            lambda *both: equation.wide_result(examiner.operator, *both), is_factor
        )
    has_result = status in forms.WITH_RESULT
    with np.errstate(all="ignore"):
        if found and status == forms.NEARLY_SINGULAR:
            # Refinement can converge and still miss what the Schur form has hidden.
            error = max(error, distance(Scaled(x, 0), found.result, is_factor))
        if not (found and found.error < UNDETERMINED):
            examiner.require_regular(status, report)
        if found and found.error < (max(error, TOLERANCE) if has_result else UNDETERMINED):
            x[...] = shifted(*found.result)
            error = min(found.error, error if status == forms.NEARLY_SINGULAR else np.inf)
            has_result = bool(np.isfinite(x).all())
        may_improve = has_result and found is None and not error < equation.tolerance
        if may_improve and (better := equation.improved(x, report)) is not None:
            x[...], error = better, 0.0
    if not has_result:
        raise OverflowError(f"the solution is too large for float64{verdict.place(examiner.index)}")
    return examiner.doubt(error, found)
