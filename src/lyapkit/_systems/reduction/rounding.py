"""What rounding adds to the distance between a system and its reduced models.

Every reduced model is part of the balanced realization of minimal order, which in exact arithmetic
has the given response. So the distance to that one is all rounding.
"""

from contextlib import suppress
from functools import cached_property

import numpy as np

from lyapkit._accuracy import driver, verdict
from lyapkit._accuracy.driver import PROMISE, TOLERANCE, Problem
from lyapkit._accuracy.last_resort import LARGEST_ORDER
from lyapkit._common import forms
from lyapkit._common.magnitudes import EPS, Array, largest_gain
from lyapkit._common.progress import Report
from lyapkit._common.result import Result
from lyapkit._core import SchurSystem
from lyapkit._systems.gramians.function import relative
from lyapkit._systems.reading import Model
from lyapkit._systems.schur_system import in_schur_form, in_wide_schur_form, margins
from lyapkit._systems.truncation import SAMPLING, Balancing

# An uncertainty is not worth measuring if it leaves the four digits of a bound that anyone reads.
_NEGLIGIBLE_PART = 1e-4
# This many of the given poles are sampled too, for the states that have been dropped.
_GIVEN_POLES = 8


def _in_continuous_time(poles: Array, discrete: bool) -> Array:
    """No rate beyond π per sample can be told from that."""
    if not discrete:
        return poles
    return np.asarray(np.log(np.maximum(abs(poles), np.exp(-np.pi))) + 1j * np.angle(poles))


def _projection_error(stable: Balancing) -> float:
    """About how far the rounding errors of a projection can move the response, unless the bound on
    the error of the Hankel values covers them.

    Those of A and E are relative to the terms of the products. Weighted by the Gramians, they are
    magnified by a pole's resonance: by the inverse of its margin, and for E by its modulus too.
    """
    a, _, _, _, e, dt = stable.model
    if stable.bases is None or stable.system is None or stable.system.is_bounded or not len(a):
        return 0.0
    with np.errstate(all="ignore"):
        left, right = (
            np.hypot.reduce(abs(x), axis=0) for x in (stable.bases.left, stable.bases.right.T)
        )
        a_terms = np.einsum("i,ij,j", left, abs(a), right)
        e_terms = left @ right if e is None else np.einsum("i,ij,j", left, abs(e), right)
        poles = stable.system.poles()
        return EPS * float(((a_terms + e_terms * abs(poles)) / abs(margins(poles, bool(dt)))).max())


class Rounding(Problem):
    """The value is the `Balancing`, with an uncertainty that is small enough or has been measured.

    `tail` is the least error bound that it will be added to, and `room` the most that it may add.
    `has_bound` tells whether the caller is given that sum.
    """

    system: SchurSystem
    kept: Model | None
    stable: Balancing
    tail: float
    room: float
    has_bound: bool

    def solve(self, report: Report) -> Result:
        stable = self.stable
        gain = max(stable.whole.gain if stable.whole else 0, self._size())
        uncertainty = stable.uncertainty + SAMPLING * _projection_error(stable)
        status = self._status(uncertainty, gain)
        return Result(stable._replace(uncertainty=uncertainty), np.inf, status)

    def measure(self, result: Result, report: Report) -> Result:
        return self._measured(self.stable.truncated(self.stable.minimal_order()))

    def last_resort(self, result: Result, report: Report) -> Result:
        stable = self.stable
        if stable.bases is None or not stable.minimal_order():
            return result
        with suppress(np.linalg.LinAlgError):
            other = self._measured(stable.truncated(stable.minimal_order(), True))
            return other if other.error < result.error else result
        return result

    def give_verdict(self, result: Result) -> None:
        """Rounding is news only where it rules the bound. Nor is it, beside a bound, if it is no
        more than any model in float64 has, as for a lightly damped pole that is finely sampled.
        """
        stable: Balancing = result.value
        least = PROMISE / 2  # a sample of the error is at least half of its peak
        if self.has_bound and np.isfinite(result.error) and len(stable.model.a):
            poles = np.linalg.eigvals(stable.model.a)
            own = margins(poles, stable.model.discrete)
            least = max(least, EPS * (abs(poles) / own).max() if own.min() > 0 else 0)
        if result.error > least and stable.uncertainty > self.tail:
            verdict.warn(verdict.inaccurate(result.error, "the response of the reduced model"))

    def _size(self) -> float:
        return float(self.stable.values[0]) if len(self.stable.values) else 0.0

    def _status(self, uncertainty: float, gain: float) -> int:
        aim = min(self.room, max(PROMISE * gain, _NEGLIGIBLE_PART * self.tail))
        return 0 if uncertainty <= aim else forms.INACCURATE

    def _measured(self, minimal: Model) -> Result:
        if not all(np.isfinite(x).all() for x in minimal[:3]):
            return Result(self.stable._replace(uncertainty=np.inf), np.inf, forms.INACCURATE)
        parts = [in_schur_form(each) for each in (minimal, self.kept) if each is not None]
        points = self._points(*parts)
        given, unknown = self._given_responses(points)
        own = [each.responses(points)[0] for each in parts]
        gain = largest_gain(given)
        # Each response has been rounded once.
        noise = EPS * sum(map(largest_gain, own))
        error = largest_gain(given - sum(own)) + unknown * gain + noise
        # An inexact balancing spoils only the truncations, so those get a share of the aim.
        imbalance = min(PROMISE * self._size(), _NEGLIGIBLE_PART * self.tail) / 10
        uncertainty = SAMPLING * error + imbalance
        stable = self.stable._replace(model=minimal, bases=None, uncertainty=uncertainty)
        return Result(stable, relative(error, gain), self._status(stable.uncertainty, gain))

    def _given_responses(self, points: Array) -> tuple[Array, float]:
        """With their relative error, which is zero if the refinement has converged."""
        responses, error, _ = self.system.responses(points)
        if not error < TOLERANCE and self._wide_system is not None:
            other, other_error, _ = self._wide_system.responses(points)
            if not error <= other_error:
                responses, error = other, other_error
        return responses, 0.0 if error < TOLERANCE else min(error, 1.0)

    @cached_property
    def _wide_system(self) -> SchurSystem | None:
        if len((model := self.system.model).a) <= LARGEST_ORDER:
            with suppress(FloatingPointError, np.linalg.LinAlgError):
                return in_wide_schur_form(model)
        return None

    def _points(self, minimal: SchurSystem, kept: SchurSystem | None = None) -> Array:
        """One within each resonance and one at each end, but none near a pole on the boundary."""
        system, discrete, own = self.system, minimal.model.discrete, minimal.poles()
        given, has_near = own if system.status else system.poles(), False
        if kept is not None and self.stable.whole is not None:
            poles, others = self.stable.whole.poles, kept.poles()
            given, has_near = poles.values[~poles.is_near], bool(poles.is_near.any())
            own = np.append(own, others[~poles.is_near[poles.nearest(others)]])
        given = _in_continuous_time(given, discrete)
        given = given[abs(given).argsort()]
        own = _in_continuous_time(own, discrete)
        rates = np.append(own, given[:: 1 + len(given) // _GIVEN_POLES])
        rates = rates if system.is_complex else rates[rates.imag >= 0]
        highest = np.pi if discrete else 10 * abs(rates).max(initial=0)
        frequencies = np.append(rates.imag + abs(rates.real) / 2, [0, highest])
        if has_near:
            lowest = abs(given[0]) / 2
            frequencies = np.where(abs(frequencies) < lowest, lowest, frequencies)
        frequencies = np.unique(frequencies)
        return np.asarray(np.exp(1j * frequencies) if discrete else 1j * frequencies)


def checked(
    kept: Model | None,
    stable: Balancing,
    tail: float,
    room: float = np.inf,
    has_bound: bool = False,
) -> Balancing:
    """The balancing with its final uncertainty. A low-rank one has that already."""
    if (system := stable.given_system()) is None:
        return stable
    result: Balancing = driver.run(
        Rounding(system=system, kept=kept, stable=stable, tail=tail, room=room, has_bound=has_bound)
    )
    return result
