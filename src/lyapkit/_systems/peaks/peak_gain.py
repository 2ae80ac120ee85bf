"""The peak gain of a system, checked against its own matrices where a bound leaves it in doubt."""

import math
from contextlib import suppress

import numpy as np

from lyapkit._accuracy import solving, verdict
from lyapkit._accuracy.equation import TOLERANCE
from lyapkit._accuracy.last_resort import LARGEST_ORDER
from lyapkit._accuracy.wide import Wide
from lyapkit._common import forms
from lyapkit._common.errors import UnstableError
from lyapkit._common.magnitudes import EPS, frobenius_norm, shifted
from lyapkit._common.progress import Report, part
from lyapkit._equations.cholesky import FactorEquation
from lyapkit._systems.peaks.level_sets import Peak, find_peak, largest_singular_value, point_at
from lyapkit._systems.reading import Model
from lyapkit._systems.schur_system import SchurSystem, WideSystem, in_schur_form, margins
from lyapkit._systems.splitting import pole_errors, settle

# From this condition number on, the Schur form does not show whether the system is stable.
_DOUBTFUL_CONDITION = 0.005 / EPS
_MOST_STEPS, _MOST_RIVALS = 12, 6


class _PreciseGain:
    """The gain of the given matrices, by iterative refinement in twice the working precision."""

    def __init__(self, model: Model) -> None:
        rows, columns = forms.balancing_powers(model.a, model.e, model.discrete)
        units = np.add.outer(rows, columns)
        self._a, self._e = (
            shifted(model.a, units),
            None if model.e is None else shifted(model.e, units),
        )
        self._b, self._c = shifted(model.b, rows[:, None]), shifted(model.c, columns)
        self._model = model

    def at(self, frequency: float) -> float:
        """NaN if the refinement does not converge."""
        z = complex(point_at(frequency, self._model.discrete))
        exact_z = Wide.of(z * np.eye(self._b.shape[1]))
        if self._model.discrete:  # the rounded point is off the circle
            excess = (exact_z @ exact_z.adjoint() + Wide.of(-np.eye(len(exact_z.high)))).high.real
            exact_z = Wide(exact_z.high, -z * excess / 2)
        shift = z * (np.eye(len(self._a)) if self._e is None else self._e) - self._a
        with suppress(np.linalg.LinAlgError):
            inverse, previous = np.linalg.inv(shift), np.inf
            x = Wide.of(inverse @ self._b)
            for _ in range(_MOST_STEPS):
                moved = x @ exact_z if self._e is None else Wide.of(self._e) @ x @ exact_z
                step = inverse @ (Wide.of(self._b) + Wide.of(self._a) @ x + -moved).high
                x += Wide.of(step)
                response = (Wide.of(self._c) @ x + Wide.of(self._model.d)).high
                change = frobenius_norm(abs(self._c) @ abs(step))
                if change <= TOLERANCE / 1000 * frobenius_norm(response):
                    return largest_singular_value(response)
                if not change < previous / 2:
                    break
                previous = change
        return math.nan

    def climb(self, frequency: float, width: float) -> tuple[float, float]:
        """The gain and the frequency of a peak that is near. 1 / gain² is a parabola there."""
        gain = self.at(frequency)
        for step in width / 4, width / 64, width / 4096:
            step = (frequency + step) - frequency
            left, right = (
                (gain / np.float64(self.at(frequency + x))) ** 2 - 1 for x in (-step, step)
            )
            if left + right > 0:
                vertex = frequency + float(step * (left - right) / (2 * (left + right)))
                if (there := self.at(vertex)) > gain:
                    gain, frequency = there, vertex
        return gain, frequency


def _checked(model: Model, system: SchurSystem, peak: Peak) -> Peak:
    precise = _PreciseGain(model)

    def measured(own: Peak) -> Peak:
        if own.error < TOLERANCE:
            return own
        gap = abs(own.gain / np.float64(precise.at(own.frequency)) - 1)
        return own._replace(error=gap) if gap >= 0 else own

    # The error at another peak may be larger than at this one, so there must be a digit to spare.
    if (peak := measured(peak)).error < TOLERANCE / 10:
        return peak
    if len(model.a) <= LARGEST_ORDER:
        with suppress(FloatingPointError, np.linalg.LinAlgError):
            wide = WideSystem(model).in_schur_form()
            if (other := measured(find_peak(wide))).error < max(peak.error, TOLERANCE):
                peak, system = other, wide
    if peak.error < TOLERANCE or not peak.error < 1e-3:
        return peak
    # The peaks are where they were found, to a small part of their widths.
    found, places = [], list[float]()
    for frequency in [peak.frequency, *peak.rivals.tolist()]:
        width = float(abs(point_at(frequency, model.discrete) - system.poles).min())
        if len(places) < _MOST_RIVALS and all(abs(frequency - x) > width for x in places):
            found.append(precise.climb(frequency, width))
            places.append(frequency)
    return peak if np.isnan(found).any() else Peak(*max(found), 0.0, peak.rivals)


def _require_stable(model: Model, system: SchurSystem, balance: bool) -> None:
    """Where the Schur form leaves any doubt, the verdict is that of the Gramians."""
    is_clear = system.form is not None and system.form.condition() < _DOUBTFUL_CONDITION
    if not (is_clear and margins(system.poles, model.discrete).min() > 0):
        b = np.eye(len(model.a))
        with verdict.collecting():
            solving.solve(
                FactorEquation(a=model.a, e=model.e, b=b, discrete=model.discrete, balance=balance)
            )


def _pole_on_boundary(model: Model, system: SchurSystem, balance: bool) -> complex | None:
    if (abs(margins(system.poles, model.discrete)) > pole_errors(system)).all():
        return None
    with suppress(UnstableError):
        _require_stable(model, system, balance)
        return None
    settled = settle(model, system)
    poles = settled.system.poles[settled.is_on_boundary()]
    return complex(poles[abs(margins(poles, model.discrete)).argmin()]) if len(poles) else None


def peak_gain(
    model: Model, must_be_stable: bool, balance: bool = True, report: Report = None
) -> tuple[float, float]:
    """The gain and its frequency, which is an angle in discrete time."""
    with np.errstate(all="ignore"):
        system = in_schur_form(model, balance, part(report, 0, 0.2))
        if len(model.a) and must_be_stable:
            _require_stable(model, system, balance)
        elif len(model.a) and (pole := _pole_on_boundary(model, system, balance)) is not None:
            return math.inf, _folded(float(np.angle(pole)) if model.discrete else pole.imag, model)
        if not (model.b.any() and model.c.any()):
            return largest_singular_value(model.d), 0.0
        peak = find_peak(system, part(report, 0.2, 1))
        if not peak.error < TOLERANCE:
            peak = _checked(model, system, peak)
    if peak.gain == math.inf:
        raise OverflowError("the gain is too large for float64")
    if not peak.error < TOLERANCE:
        verdict.warn(verdict.inaccurate(peak.error, ()))
    return peak.gain, _folded(peak.frequency, model)


def _folded(frequency: float, model: Model) -> float:
    """A real system has the same gain at minus the frequency."""
    if model.discrete:
        frequency = math.remainder(frequency, 2 * math.pi)
    is_complex = any(x.dtype.kind == "c" for x in model.matrices().values())
    return frequency if is_complex else abs(frequency)
