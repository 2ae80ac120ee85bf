"""What the two kinds of Lyapunov equation share: the operator of A, or of the pencil (A, E)."""

from abc import ABC
from typing import Any

import numpy as np

from lyapkit._accuracy import driver
from lyapkit._accuracy.equation import Equation
from lyapkit._accuracy.last_resort import Side, WideOperator
from lyapkit._common import forms, stacks
from lyapkit._common.arrays import as_square
from lyapkit._common.magnitudes import Array, shifted, top_power
from lyapkit._common.progress import Report
from lyapkit._common.result import Result
from lyapkit._common.spectrum import Spectrum, show_eigenvalue

# Without E, a discrete A cannot be scaled. Up to this exponent its wide square is in range.
_LARGEST_WITHOUT_E = 300


def read_pencil(A: Any, E: Any) -> tuple[Array, Array | None]:
    a = as_square("A", A)
    return a, None if E is None else as_square("E", E, a.shape[-1])


class PencilEquation(Equation, ABC):
    """`adjoint` puts Aᴴ and Eᴴ for A and E. A `form` spares their reduction."""

    a: Array
    e: Array | None = None
    adjoint: bool = False
    form: forms.Form | None = None

    def coefficients(self) -> dict[str, Array]:
        return {"A": self.a} if self.e is None else {"A": self.a, "E": self.e}

    def run_natively(self, action: int, report: Report) -> Result:
        modes = self.discrete, self.adjoint, self.balance, self.tolerance
        shape = self.a.shape[-2:]
        result, packed = stacks.run(action, self.operands(), shape, modes, self.form, report)
        self._keep(packed)
        return result

    def resume(self, solution: Array, failure: stacks.Failures) -> Array:
        """Go on from a solution that `_core.solve_if_simple` has not accepted."""
        self._keep(failure[2])
        better: Array = driver.run(self, None, stacks.read_failure(solution, failure))
        return better

    def _keep(self, packed: Array | None) -> None:
        """The later stages use the form that the first has made."""
        if packed is not None:
            self.form = forms.Form(packed, len(self.a), self.e is not None, self.is_complex())

    def left_of_x(self) -> tuple[Array, Array | None]:
        """A and E as they stand in the equation."""
        if not self.adjoint:
            return self.a, self.e
        return self.a.conj().T, None if self.e is None else self.e.conj().T

    def spectra(self, report: Report) -> tuple[Spectrum, None]:
        is_fit = self.form is not None and self.balance and not self.form.is_divided()
        form = (self.form if is_fit else None) or forms.reduce(
            self.a,
            self.e,
            discrete=self.discrete,
            balance=True,
            as_complex=self.is_complex(),
            report=report,
        )
        return form.spectrum(), None

    def wide_operator(self) -> WideOperator:
        a, e = self.left_of_x()
        into, back = forms.balancing_powers(a, e, self.discrete)
        powers = np.add.outer(into, back)
        # Even powers, as a factor takes their root.
        a_power, e_power = (0 if x is None else top_power((x, powers)) // 2 * 2 for x in (a, e))
        if self.discrete:
            e = np.eye(len(a)) if e is None and a_power > _LARGEST_WITHOUT_E else e
            a_power = e_power = 0 if e is None else top_power((a, powers), (e, powers))
        e = None if e is None else shifted(e, powers - e_power)
        side = Side(shifted(a, powers - a_power), e, into, back, e_power - a_power)
        return WideOperator(
            [side], a_power + e_power, self.discrete, needs_stability=self.is_factor
        )

    def wide_eigenvalues(self, operator: WideOperator) -> tuple[Array, Array]:
        values = operator.eigenvalues(0)
        if self.e is not None:
            is_infinite = abs(shifted(values, operator.sides[0].rate)) * np.finfo(float).eps > 1
            values = np.where(is_infinite, np.inf, values)
        values = values.conj() if self.adjoint else values
        return values, values

    def describe_pair(self, first: complex, second: complex) -> str:
        if np.isnan(first) or np.isnan(second):
            return "A - sE has no inverse for any s"
        pair = f"x = {show_eigenvalue(first)} and y = {show_eigenvalue(second)}"
        subject = "A" if self.e is None else "the pencil (A, E)"
        relation = "x conj(y) = 1" if self.discrete else "x + conj(y) = 0"
        cause = "E is singular, and " if np.isinf(first) or np.isinf(second) else ""
        return f"{cause}the eigenvalues {pair} of {subject} give {relation}"
