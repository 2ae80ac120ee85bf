"""The stages that the H₂ norm and the Hankel singular values share.

The native code works in the Schur basis, and checks its result by a bound or by the response. If
that is not enough, the errors of the Gramians are measured in the given basis. Last comes the wide
arithmetic, in which the factors are multiplied before they are rounded.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from lyapkit._accuracy import driver, verdict
from lyapkit._accuracy.driver import PROMISE, TOLERANCE, UNCHECKED
from lyapkit._accuracy.equation import is_certain
from lyapkit._accuracy.last_resort import NO_DIGITS, Scaled, WideOperator, distance, rounded_again
from lyapkit._accuracy.wide_forms import WideForm
from lyapkit._common import forms
from lyapkit._common.magnitudes import Array, exponent, larger_parts, shifted, top_power
from lyapkit._common.progress import Report, part
from lyapkit._common.result import Result
from lyapkit._core import SchurSystem, matmul
from lyapkit._equations.cholesky import FactorEquation
from lyapkit._systems.gramians.gramians import SystemProblem
from lyapkit._systems.gramians.stacked import solve_stack
from lyapkit._systems.schur_system import form_of, in_schur_form

# A correction on a Schur form whose response has this error misses only the square of that, which
# is a tenth of the tolerance.
_FIRST_ORDER = (TOLERANCE / 10) ** 0.5


class Factor(NamedTuple):
    """The factor of a Gramian is 2**power times the solution of the equation."""

    equation: FactorEquation
    result: Result
    power: int


def product(left: Array, right: Array) -> tuple[Array, int]:
    """left @ right over a power of two, for which the largest term of any entry is near 1."""
    columns, rows = (larger_parts(x).max(axis=0, initial=0) for x in (left, right.T))
    inner = np.frexp(columns)[1]
    power = top_power((rows * (columns > 0), inner))
    right = shifted(right * (columns > 0)[:, None], inner[:, None] - power)
    return matmul(shifted(left, -inner), right), power


def relative(error: float, size: float) -> float:
    return error / size if size > 0 and error < np.inf else 0.0 if error == 0 else np.inf


class GramianFunction(SystemProblem, ABC):
    """`system` is the model in Schur form, once that has been found."""

    is_norm: ClassVar[bool]  # a norm is one number, and needs only P
    subject: ClassVar[str]

    system: SchurSystem = None  # type: ignore[assignment]

    @abstractmethod
    def in_schur_basis(self, report: Report) -> Result: ...

    @abstractmethod
    def from_factors(self, factors: list[Factor]) -> Result:
        """The result in the given basis, with the error that the Gramians' corrections show."""

    @abstractmethod
    def wide_numbers(self, operator: WideOperator, form: WideForm, _: WideForm) -> Scaled: ...

    def value_of(self, numbers: Array) -> Any:
        return numbers

    def numbers_of(self, value: Any) -> Array:
        return np.asarray(value)

    def solve(self, report: Report) -> Result:
        if self.model.leading():
            return solve_stack(self.model, self.balance, self.is_norm, report)
        self.system = self.system or in_schur_form(self.model, self.balance, part(report, 0, 0.7))
        return self.in_schur_basis(part(report, 0.7, 1))

    def store(self, whole: Any, index: verdict.Index, value: Any) -> None:
        whole[index] = self.numbers_of(value)

    @cached_property
    def factors(self) -> list[Factor]:
        return self._factors(TOLERANCE)

    def _factors(self, tolerance: float) -> list[Factor]:
        """A power of two keeps each in range, whatever the units are."""
        a, b, c, _, e, dt = self.model
        e_power = 0 if e is None else exponent(e)
        operator_power, factors = e_power + (e_power if dt else exponent(a)), []
        for rhs, adjoint in [(b, False), (c, True)][: 1 if self.is_norm else 2]:
            power = exponent(rhs) - operator_power // 4
            rhs = shifted(rhs, -power).astype(self.system.dtype, copy=False)
            equation = self.factor_equation(rhs, adjoint, form_of(self.system))
            equation.tolerance = tolerance
            factors.append(Factor(equation, equation.solve(None), power))
        return factors

    def _best_of(self, results: list[Result]) -> Result:
        best = min(results, key=lambda each: each.error)
        is_finite = np.isfinite(self.numbers_of(best.value)).all()
        return best._replace(status=self.status_for(best.error) if is_finite else forms.OVERFLOW)

    def measure(self, result: Result, report: Report) -> Result:
        """Checked factors may take another reduction, so they come second."""
        if result.status == forms.INACCURATE and result.error < _FIRST_ORDER:
            best = self._measured(self._factors(UNCHECKED), result)
            if not best.status:
                return best
        return self._measured(self.factors, result)

    def _measured(self, factors: list[Factor], result: Result) -> Result:
        if any(factor.result.status for factor in factors):
            return result
        return self._best_of([self.from_factors(factors), *_if_any(result)])

    def last_resort(self, result: Result, report: Report) -> Result:
        factors, results, wide = self.factors, _if_any(result), None
        conditioning = factors[0].equation.conditioning
        failures = [factor.result for factor in factors if factor.result.status]
        if not any(is_certain(each.status, each.error) for each in failures):
            wide = conditioning.in_wide_precision(self.wide_numbers)
        if failures and not (wide and wide.error < TOLERANCE):
            # Mending the product of a factor may spoil its small parts, so both get a chance.
            if all(each.status in forms.WITH_RESULT for each in failures):
                results.append(self.from_factors(factors))
            results.append(self.from_factors([mended(factor) for factor in factors]))
        if wide and wide.error < NO_DIGITS:
            # No estimate in double precision overrules a wide result that it disagrees with.
            for k, each in enumerate(results):
                gap = distance(Scaled(self.numbers_of(each.value), 0), wide.value, False)
                results[k] = each._replace(error=max(each.error, gap))
            results.insert(0, Result(self.value_of(shifted(*wide.value)), wide.error))
        best = self._best_of(results)
        if best.status == forms.INACCURATE and failures and wide is None:
            # This counts the digits that are left, though not well enough to withdraw the warning.
            change = max(self._change_by_rounding(best.value), PROMISE)
            best = best._replace(error=min(best.error, change))
        return best._replace(status=best.status or conditioning.status(wide))

    def _change_by_rounding(self, value: Any) -> float:
        """The distance to the first result for an A with a rounding error in each entry."""
        model = self.model._replace(a=rounded_again(self.model.a, np.random.default_rng(0)))
        other = self.replace(model=model, system=None).solve(None)
        if other.status not in (0, *forms.WITH_RESULT):
            return np.inf
        first, second = (Scaled(self.numbers_of(each), 0) for each in (other.value, value))
        return distance(first, second, False)

    def give_verdict(self, result: Result) -> None:
        if result.status == forms.OVERFLOW:
            raise OverflowError(f"{self.subject} too large for float64")
        self.factors[0].equation.give_verdict(result)


def _if_any(result: Result) -> list[Result]:
    return [result] if result.status in (*forms.WITH_RESULT, forms.OVERFLOW) else []


def mended(factor: Factor) -> Factor:
    """The factor after its own later stages, which raise if the system is not stable."""
    return factor._replace(result=driver.go_on(factor.equation, factor.result, None))
