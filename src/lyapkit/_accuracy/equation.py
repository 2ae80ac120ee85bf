"""A linear matrix equation as a problem: what each kind provides, and the stages that all share."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from lyapkit import _core
from lyapkit._accuracy import verdict
from lyapkit._accuracy.driver import TOLERANCE, Problem
from lyapkit._accuracy.last_resort import (
    LARGEST_ORDER,
    NEAR,
    NO_DIGITS,
    Scaled,
    WideOperator,
    distance,
    rounded_again,
)
from lyapkit._accuracy.wide_forms import WideForm
from lyapkit._common import forms, stacks
from lyapkit._common.arrays import in_double_precision, require_finite
from lyapkit._common.errors import SingularEquationError, singular_e
from lyapkit._common.magnitudes import Array, shifted
from lyapkit._common.progress import Report
from lyapkit._common.result import Result
from lyapkit._common.spectrum import Spectrum, nearest_pair


class Equation(Problem, ABC):
    """One equation, or a stack of them. The native code solves, screens, measures and refines.

    `if_singular` may find one of the many solutions of a singular equation, which then warns.
    """

    # A factor exists only for a stable equation, and is judged by its product.
    is_factor: ClassVar[bool] = False

    discrete: bool
    balance: bool = True
    if_singular: Callable[[Any], Array | None] | None = None

    @abstractmethod
    def coefficients(self) -> dict[str, Array]:
        """The matrices of the operator, under the capitals of their fields."""

    @abstractmethod
    def operands(self) -> dict[str, Array]:
        """The coefficients and the right-hand side."""

    @abstractmethod
    def spectra(self, report: Report) -> tuple[Spectrum, Spectrum | None]:
        """The eigenvalues on the left of X, and those on its right if they are others."""

    @abstractmethod
    def wide_operator(self) -> WideOperator: ...

    @abstractmethod
    def wide_eigenvalues(self, operator: WideOperator) -> tuple[Array, Array]:
        """The eigenvalues of the operator's two sides, at the scale of the given matrices."""

    @abstractmethod
    def wide_result(self, operator: WideOperator, left: WideForm, right: WideForm) -> Scaled: ...

    @abstractmethod
    def with_arbitrary_right_side(self, rng: "np.random.Generator") -> "Equation":
        """The same operator, unreduced, for a solution that shows all of its directions."""

    @abstractmethod
    def describe_pair(self, first: complex, second: complex) -> str:
        """How these eigenvalues make the equation singular."""

    def improved(self, result: Array, report: Report) -> Array | None:
        """A result at full precision, if the native code could not refine it and this can."""
        return None

    def with_matrices(self, matrices: dict[str, Array]) -> Self:
        return self.replace(**{name.lower(): x for name, x in matrices.items()})

    def is_complex(self) -> bool:
        return any(map(np.iscomplexobj, self.operands().values()))

    @cached_property
    def conditioning(self) -> "Conditioning":
        return Conditioning(self)

    @cached_property
    def _last_conditioning(self) -> "dict[tuple[int, ...], Conditioning]":
        return {}

    def member(self, whole: Result, index: verdict.Index) -> tuple[Self, Result]:
        """Consecutive members with the same coefficients share what is found out about those."""
        leading, status = whole.status.shape, int(whole.status[index])
        self._require_finite(status, index)
        own = {name: stacks.spread(x, leading)[index] for name, x in self.operands().items()}
        member = self.with_matrices({name: in_double_precision(x) for name, x in own.items()})
        addresses = tuple(own[name].ctypes.data for name in self.coefficients())
        member.conditioning = self._last_conditioning.get(addresses) or member.conditioning
        self._last_conditioning = {addresses: member.conditioning}
        return member, Result(whole.value[index], float(whole.error[index]), status)

    def _require_finite(self, status: int, index: verdict.Index) -> None:
        if status != forms.INACCURATE:  # a failed reduction comes before the right side is read
            for name, array in self.operands().items():
                require_finite(name, array, index)

    def measure(self, result: Result, report: Report) -> Result:
        better = self.improved(result.value, report) if result.status == forms.INACCURATE else None
        if better is None:
            return result
        result.value[...] = better
        return Result(result.value)

    def last_resort(self, result: Result, report: Report) -> Result:
        self._require_finite(result.status, ())
        try:
            return self._best(*result, report)
        except SingularEquationError as failure:
            if self.if_singular is None or (one_of_many := self.if_singular(self)) is None:
                raise
            verdict.warn(f"{failure}. The result is one of many solutions")
            return Result(one_of_many)

    def _best(self, x: Array, error: float, status: int, report: Report) -> Result:
        if status == forms.REFUSED_E:
            raise self.conditioning.singular(complex(np.inf), complex(np.inf))
        conditioning, wide, has_result = self.conditioning, None, status in forms.WITH_RESULT
        if not is_certain(status, error):
            wide = conditioning.in_wide_precision(self.wide_result, self.is_factor)
        if wide and status == forms.NEARLY_SINGULAR:
            # Refinement can converge and still miss what the Schur form has hidden.
            error = max(error, distance(Scaled(x, 0), wide.value, self.is_factor))
        if not (wide and wide.error < NO_DIGITS):
            conditioning.require_regular(status, report)
        if wide and wide.error < (max(error, TOLERANCE) if has_result else NO_DIGITS):
            x[...] = shifted(*wide.value)
            error = min(wide.error, error if status == forms.NEARLY_SINGULAR else np.inf)
            has_result = bool(np.isfinite(x).all())
        if not has_result:
            raise OverflowError("the solution is too large for float64")
        may_improve = wide is None and status != forms.INACCURATE and not error < self.tolerance
        if may_improve and (better := self.improved(x, report)) is not None:
            x[...], error = better, 0.0
        return Result(x, error, self.status_for(error) or conditioning.status(wide))

    def give_verdict(self, result: Result) -> None:
        if result.status == forms.UNDETERMINED:
            verdict.warn(verdict.undetermined(self.coefficients()))
        else:
            super().give_verdict(result)


def is_certain(status: int, error: float) -> bool:
    """Whether the equation is so well conditioned that more precision would fail too."""
    return status in (forms.UNSTABLE, forms.OVERFLOW) and error < TOLERANCE


class Conditioning:
    """Whether an equation's operator is singular, unstable or too sensitive to its data."""

    def __init__(self, equation: Equation) -> None:
        # A copy, as a cycle of references would keep the matrices alive after the call.
        self._equation = equation.replace()
        self._is_regular = self._is_undetermined = False

    @cached_property
    def _operator(self) -> WideOperator:
        return self._equation.wide_operator()

    def in_wide_precision(
        self, compute: Callable[[WideOperator, WideForm, WideForm], Scaled], is_factor: bool = False
    ) -> Result | None:
        """The result of `compute`, unless it is out of reach. A singular or unstable one raises."""
        equation = self._equation
        if max(map(len, equation.coefficients().values())) > LARGEST_ORDER:
            return None
        with suppress(FloatingPointError):
            left, right = equation.wide_eigenvalues(self._operator)
            if equation.is_factor and not self._operator.is_stable():
                raise self._unstable(left)
            if pair := self._operator.singular_pair():
                raise self.singular(complex(left[pair[0]]), complex(right[pair[1]]))
            result = self._operator.find(compute, is_factor)
            self._is_regular = result.error < NO_DIGITS
            return result
        return None

    def require_regular(self, status: int, report: Report) -> None:
        """Decide in double precision what the wide arithmetic has not decided."""
        equation = self._equation
        if status == forms.NO_CONVERGENCE:
            forms.require_reduced(status)
        if status == forms.INACCURATE or (self._is_regular and status != forms.UNSTABLE):
            return
        spectrum, other = equation.spectra(report)
        if status == forms.UNSTABLE:
            raise self._unstable(spectrum.eigenvalues())
        first, second, is_singular = nearest_pair(spectrum, other, equation.discrete)
        if is_singular:
            raise self.singular(first, second, spectrum.eigenvalues())
        self._is_regular = True
        # An ill-conditioned eigenvalue moves further than a well-conditioned one.
        spectrum, other = spectrum.loosened(1 / NEAR), other and other.loosened(1 / NEAR)
        if nearest_pair(spectrum, other, equation.discrete)[2]:
            self._is_undetermined = self._sensitivity(report) >= NO_DIGITS

    def status(self, wide: Result | None) -> int:
        """UNDETERMINED if either precision has found that the data do not determine the result."""
        return forms.UNDETERMINED if self._is_undetermined else wide.status if wide else 0

    def _unstable(self, eigenvalues: Array, by_rounding: bool = False) -> Exception:
        e = self._equation.coefficients().get("E")
        if e is not None and _core.is_singular(e):  # rounding has made infinite eigenvalues finite
            return singular_e()
        return verdict.unstable(eigenvalues, e is not None, self._equation.discrete, by_rounding)

    def singular(self, first: complex, second: complex, poles: Array | None = None) -> Exception:
        if self._equation.is_factor:
            return self._unstable(np.array([first]) if poles is None else poles, by_rounding=True)
        cause = self._equation.describe_pair(first, second)
        return SingularEquationError(f"the equation is singular: {cause}", (first, second))

    def _sensitivity(self, report: Report) -> float:
        """How far a rounding error in each entry moves the solution for an arbitrary right side."""
        rng = np.random.default_rng(0)
        given = self._equation.with_arbitrary_right_side(rng)
        perturbed = {name: rounded_again(x, rng) for name, x in given.coefficients().items()}
        one, other = [each.solve(report) for each in (given, given.with_matrices(perturbed))]
        change = distance(Scaled(other.value, 0), Scaled(one.value, 0), False)
        return float(max(change, one.error, other.error))
