"""The H₂ norm: the Frobenius norm of C Rᴴ beside D, where P = Rᴴ R."""

from typing import ClassVar

import numpy as np

from lyapkit._accuracy import driver
from lyapkit._accuracy.driver import TOLERANCE
from lyapkit._accuracy.last_resort import Scaled, WideOperator
from lyapkit._accuracy.wide import Wide
from lyapkit._accuracy.wide_forms import WideForm
from lyapkit._common.magnitudes import EPS, Array, frobenius_norm, shifted, top_power
from lyapkit._common.progress import Report
from lyapkit._common.result import Result
from lyapkit._systems.gramians.function import Factor, GramianFunction, mended, product, relative
from lyapkit._systems.reading import Model
from lyapkit._systems.schur_system import in_schur_form, wide_inputs


class H2Norm(GramianFunction):
    is_norm: ClassVar[bool] = True
    subject: ClassVar[str] = "the norm is"

    def in_schur_basis(self, report: Report) -> Result:
        return Result(*self.system.h2_norm(report))

    def measure(self, result: Result, report: Report) -> Result:
        if self.model.d.any() and not self.model.discrete:
            mended(self.factors[0])  # an unstable system has no norm at all
            return Result(np.inf)
        return super().measure(result, report)

    def from_factors(self, factors: list[Factor]) -> Result:
        ((equation, (r, *_), factor_power),) = factors
        outputs, power = product(self.model.c, r.conj().T)
        norm, top = self._beside_d(outputs, power + factor_power)
        c = Wide.of(shifted(self.model.c, factor_power - top))
        direct, error = frobenius_norm(shifted(self.model.d, -top)) ** 2, np.inf
        # Rounding in twice the precision is relative to the terms of C P Cᴴ, which may cancel.
        terms = abs(c.high) @ np.hypot.reduce(abs(r), axis=0, initial=0)[:, None]
        noise = frobenius_norm(EPS * terms) ** 2
        for x, correction in equation.corrections(r, None):
            before, after = (
                abs((c @ each @ c.adjoint()).high.trace()) + direct
                for each in (x, x + Wide.of(correction))
            )
            if (own_error := relative(abs(after - before) + noise, 2 * after)) < error:
                norm, error = np.sqrt(after), own_error
            if own_error < TOLERANCE:
                break
        return Result(shifted(norm, top), error)

    def wide_numbers(self, operator: WideOperator, form: WideForm, _: WideForm) -> Scaled:
        b, c, power = wide_inputs(self.model, operator)
        return self._beside_d((Wide.of(c) @ form.controllability(b)).high, power)

    def _beside_d(self, outputs: Array, power: int) -> Scaled:
        """The norm of 2**power outputs and D together."""
        top = top_power((outputs, power), (self.model.d, 0))
        parts = shifted(outputs, power - top), shifted(self.model.d, -top)
        return Scaled(np.asarray(np.hypot(frobenius_norm(parts[0]), frobenius_norm(parts[1]))), top)


def h2_norm(model: Model, balance: bool) -> float:
    """The norm of one system. For a small one, the driver would cost as much as the first stage."""
    system = in_schur_form(model, balance)
    norm, error, status = system.h2_norm(None)
    if status:
        problem = H2Norm(model=model, balance=balance, system=system)
        norm = driver.run(problem, None, Result(norm, error, status))
    return float(norm)
