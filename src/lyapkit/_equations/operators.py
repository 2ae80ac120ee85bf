"""The operator of a Lyapunov equation, scaled so that it can be applied and inverted in range."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lyapkit import _core
from lyapkit._accuracy import driver, verdict
from lyapkit._accuracy.driver import UNCHECKED
from lyapkit._accuracy.wide import Wide, precise_residual
from lyapkit._common import forms
from lyapkit._common.errors import SingularEquationError
from lyapkit._common.magnitudes import Array, frobenius_norm, shifted, spectral_norm, top_power
from lyapkit._common.progress import Report, part
from lyapkit._equations.lyapunov import LyapunovEquation

# Without E, a discrete A cannot be scaled. Up to this exponent its square is still in range.
_LARGEST_WITHOUT_E = 480
_POWER_STEPS = 3
_CLEAR_OF_ROUNDING = 1e-12


def normalized(
    a: Array, e: Array | None, powers: Array | int, discrete: bool
) -> tuple[Array, Array | None, int]:
    """A and E times 2**powers and near 1, and the power that this takes out of the operator."""
    a_power = top_power((a, powers))
    if not discrete:
        e_power = 0 if e is None else top_power((e, powers))
    elif e is None and a_power <= _LARGEST_WITHOUT_E:
        a_power = e_power = 0
    else:
        e = np.eye(len(a)) if e is None else e
        a_power = e_power = top_power((a, powers), (e, powers))
    e = None if e is None else shifted(e, powers - e_power)
    return shifted(a, powers - a_power), e, a_power + e_power


class Units(NamedTuple):
    """The powers of two that take each entry of A and E, and of Q, to a balanced equation, and
    those that take its X back."""

    coefficients: Array
    into: Array
    back: Array


def balancing_units(form: forms.Form, adjoint: bool) -> Units | None:
    if not form.powers().any():
        return None
    left, right = form.powers().astype(np.intc).reshape(2, -1)
    into, back = (right, left) if adjoint else (left, right)
    return Units(np.add.outer(left, right), np.add.outer(into, into), np.add.outer(back, back))


class Operator:
    """L(X) = A X Eᴴ + E X Aᴴ or A X Aᴴ − E X Eᴴ, over 2**power. `adjoint` takes Aᴴ and Eᴴ.

    The entries of A and E are first multiplied by 2**powers.
    """

    def __init__(
        self,
        a: Array,
        e: Array | None,
        discrete: bool,
        adjoint: bool,
        *,
        powers: Array | int = 0,
        balance: bool = False,
        report: Report = None,
    ) -> None:
        self._a, self._e, self.power = normalized(a, e, powers, discrete)
        self._discrete, self._adjoint = discrete, adjoint
        self._form = forms.reduce(
            self._a, self._e, discrete=discrete, balance=balance, report=part(report, 0, 0.7)
        )
        self._report = part(report, 0.7, 1)

    def balancing(self) -> "Units | None":
        return balancing_units(self._form, self._adjoint)

    @cached_property
    def size(self) -> float:
        """2 ‖A‖ ‖E‖ or ‖A‖² + ‖E‖², to which the rounding errors of L are relative."""
        a_norm, e_norm = spectral_norm(self._a), 1.0 if self._e is None else spectral_norm(self._e)
        return a_norm * a_norm + e_norm * e_norm if self._discrete else 2 * a_norm * e_norm

    @cached_property
    def separation(self) -> float:
        return _core.estimate_separation(*self._form, self._discrete, self._report)

    def separation_in_units(self, q_powers: Array, x_powers: Array) -> float:
        """The separation before Q was multiplied by 2**q_powers and X divided by 2**x_powers.

        A Schur form in those units would lose it to rounding, so this is the power method on the
        inverse, through the balanced form.
        """
        x = np.random.default_rng(0).standard_normal(q_powers.shape)
        sides = (False, q_powers, x_powers), (True, x_powers, q_powers)
        for adjoint, into, back in sides * _POWER_STEPS:
            size, before = frobenius_norm(x), top_power((x, into))
            x = self.solve(shifted(x, into - before), adjoint=adjoint)
            after = top_power((x, back))
            x = shifted(x, back - after)
        return float(np.ldexp(size / frobenius_norm(x), self.power - before - after))

    def residual(self, x: Array, q: Array) -> Array:
        """L(X) + Q, rounded once."""
        a, e = self._a, self._e
        if self._adjoint:
            a, e = a.conj().T, None if e is None else e.conj().T
        return precise_residual(a, e, Wide.of(q), Wide.of(x), self._discrete)

    def solve(self, q: Array, *, adjoint: bool = False) -> Array:
        """X with L(X) + Q = 0, or the same for L's adjoint. It never warns."""
        if not np.isfinite(q).all():
            raise OverflowError("the residual is too large for float64")
        equation = self._equation(q, adjoint)
        return driver.solve(equation.replace(tolerance=UNCHECKED))

    def require_regular(self) -> None:
        """Raise if `lyap` would call the equation singular."""
        with verdict.collecting():
            driver.solve(self._equation(np.zeros_like(self._a), False))

    def _equation(self, q: Array, adjoint: bool) -> LyapunovEquation:
        form = self._complex_form if np.iscomplexobj(q) else self._form
        return LyapunovEquation(
            a=self._a,
            e=self._e,
            q=q,
            form=form,
            discrete=self._discrete,
            adjoint=self._adjoint != adjoint,
            balance=False,
        )

    @cached_property
    def _complex_form(self) -> forms.Form:
        return forms.made_complex(self._form, self._discrete)


def separation_as_given(given: Operator, balanced: Callable[[], Operator], units: Units) -> float:
    """Scaling back can magnify the rounding of the balanced form, so that serves only in need."""
    if given.separation > _CLEAR_OF_ROUNDING * given.size:
        return float(np.ldexp(given.separation, given.power))
    try:
        operator = balanced()
        operator.require_regular()
        return operator.separation_in_units(units.into, units.back)
    except (SingularEquationError, OverflowError):
        return 0.0
