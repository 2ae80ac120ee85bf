"""The peak gain of a system. The native code searches its Schur form, and measures the error."""

import math
from contextlib import suppress

import numpy as np

from lyapkit._accuracy import driver, verdict
from lyapkit._accuracy.driver import TOLERANCE, Problem
from lyapkit._accuracy.last_resort import LARGEST_ORDER
from lyapkit._common import forms
from lyapkit._common.errors import UnstableError
from lyapkit._common.progress import Report, part
from lyapkit._common.result import Result
from lyapkit._common.spectrum import show_eigenvalue
from lyapkit._core import SchurSystem
from lyapkit._equations.cholesky import FactorEquation
from lyapkit._systems.poles import MOST_PASSES, Poles
from lyapkit._systems.reading import Model
from lyapkit._systems.schur_system import (
    form_of,
    in_schur_form,
    in_wide_schur_form,
    is_clear_of_boundary,
    require_regular_e,
)
from lyapkit._systems.splitting import Split


class PeakGain(Problem):
    """The value is the gain and its frequency. No pole may lie on the boundary."""

    system: SchurSystem

    def solve(self, report: Report) -> Result:
        return Result(*self.system.peak(report))

    def measure(self, result: Result, report: Report) -> Result:
        if result.status != forms.INACCURATE:
            return result
        refined = Result(*self.system.refined_peak(report))
        return refined if refined.error <= result.error else result

    def last_resort(self, result: Result, report: Report) -> Result:
        if result.status != forms.INACCURATE or len(self.system.model.a) > LARGEST_ORDER:
            return result
        with suppress(FloatingPointError, np.linalg.LinAlgError):
            wide = PeakGain(system=in_wide_schur_form(self.system.model))
            other = wide.measure(wide.solve(None), None)
            return other if other.error < max(result.error, TOLERANCE) else result
        return result

    def give_verdict(self, result: Result) -> None:
        if result.status == forms.NO_CONVERGENCE:
            raise np.linalg.LinAlgError("the eigenvalues of the Hamiltonian matrix were not found")
        if result.value[0] == math.inf:
            raise OverflowError("the gain is too large for float64")
        super().give_verdict(result)


def _require_stable(system: SchurSystem, balance: bool) -> None:
    """Where the Schur form cannot tell, the verdict is that of the Gramians."""
    if not (is_clear_of_boundary(system) and system.is_stable):
        a, _, _, _, e, dt = system.model
        b, form = np.eye(len(a), dtype=system.dtype), form_of(system)
        with verdict.collecting():
            driver.run(FactorEquation(a=a, e=e, b=b, discrete=bool(dt), balance=balance, form=form))


def _pole_on_boundary(system: SchurSystem, balance: bool) -> complex | None:
    if is_clear_of_boundary(system) or not (poles := Poles.of(system)).is_near.any():
        return None
    with np.errstate(all="ignore"):
        try:
            _require_stable(system, balance)
        except UnstableError:
            sharp = poles
            for _ in range(MOST_PASSES):
                if sharp.is_near.any() and not sharp.has_one_on_boundary():
                    sharp = sharp.resolved() or sharp
            if sharp.is_near.any():
                return sharp.nearest_to_boundary()
        # A conversion from a transfer function leaves an integrator so.
        if not poles.is_near.all() and not Split(poles=poles).solve(None).status:
            verdict.warn(
                f"the pole {show_eigenvalue(poles.nearest_to_boundary())} is within rounding of "
                "the boundary: this gain is that of the stored matrices, but if the pole is meant "
                "to be on the boundary, the gain is infinite"
            )
    return None


def peak_gain(
    model: Model, must_be_stable: bool, balance: bool = True, report: Report = None
) -> tuple[float, float]:
    """The gain and its frequency, which is an angle in discrete time."""
    a, b, c, *_ = model
    if not (must_be_stable or (b.any() and c.any())):  # the gain is that of D, whatever the poles
        model.require_finite()
        model = model._replace(a=a[:0, :0], b=b[:0], c=c[:, :0], e=None)
    system = require_regular_e(in_schur_form(model, balance, part(report, 0, 0.2)))
    if must_be_stable:
        _require_stable(system, balance)
    if must_be_stable or (pole := _pole_on_boundary(system, balance)) is None:
        gain, frequency = driver.run(PeakGain(system=system), part(report, 0.2, 1))
    else:
        gain, frequency = math.inf, math.atan2(pole.imag, pole.real) if model.dt else pole.imag
    if model.discrete:
        frequency = math.remainder(frequency, 2 * math.pi)
    # A real system has the same gain at minus the frequency.
    return gain, frequency if system.is_complex else abs(frequency)
