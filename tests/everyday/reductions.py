"""Reduces each plant in every way, and judges the result by its response."""

import math
import re
from functools import cached_property
from typing import NamedTuple

import numpy as np
import slycot

import lyapkit
import lyapkit.slycot
from everyday.calls import DROP_IN, OURS, PATCHED, SLYCOT, SOLVERS
from everyday.judge import PROMISE, RAISED, RIGHT, WARNED, WRONG, Measure, attempt
from everyday.plants import REAL, Plant
from everyday.responses import distances, gains, response
from support.residuals import EPS

BROKEN = "bound broken in silence"
_GRID, _RESONANCES = 14, 10


class Outcome(NamedTuple):
    """`error` is the distance over the gain, and `excess` that over what the bound allows."""

    plant: Plant
    solver: str
    call: str
    verdict: str
    error: float = math.nan
    excess: float = math.nan
    message: str = ""

    @property
    def overstates_digits(self):
        """Only a call that drops nothing but rounding errors shows the true count."""
        claims = [int(claim) for claim in re.findall(r"about (\d+) correct digit", self.message)]
        return self.call == "no order" and any(self.error > 10.0 ** (1 - k) for k in claims)

    def __str__(self):
        model = self.plant.model
        call = f"{self.solver} {self.call}: {model.name} (n = {len(model.a)})"
        return f"{call}: error {self.error:.1e}, {self.excess:.2g} of the bound. {self.message}"


class Trial:
    """A plant, and its exact response from far below its slowest pole to above its fastest."""

    def __init__(self, plant):
        self.plant, self.model = plant, plant.model
        poles = plant.poles if len(plant.poles) else np.array([-np.e])
        highest = min(10 * abs(poles).max(), 3 / plant.step if plant.step else np.inf)
        lowest = min(abs(poles).min(), highest)
        poles = poles[poles.imag >= 0]
        # Half are the least damped, and half are spread over the rest.
        poles = poles[np.argsort(abs(poles.real) / (1 if plant.step else abs(poles)))]
        rest = poles[_RESONANCES // 2 :]
        poles = np.append(poles[: _RESONANCES // 2], rest[:: 1 + 2 * len(rest) // _RESONANCES])
        peaks = np.append(poles.imag[poles.imag > 0], poles.imag + abs(poles.real))
        frequencies = np.append(peaks, np.geomspace(lowest / 100, highest, _GRID))
        frequencies = np.append(frequencies, [0] * (not plant.on_boundary))
        self.points = np.exp(1j * plant.step * frequencies) if plant.step else 1j * frequencies
        self.exact = response(*self.model[1:4], 0.0, self.points)
        own = gains(self.exact[0])
        # Next to a pole on the boundary the gain has no peak, and the errors are relative to it.
        self.allowance = PROMISE * own * bool(plant.on_boundary)
        is_in_band = (frequencies >= lowest) | (not plant.on_boundary)
        self.scale = np.maximum(own, own[is_in_band].max()) + np.finfo(float).tiny
        # No model in float64 holds a peak better than a rounding of its pole allows.
        moduli = 1 / plant.step if plant.step else abs(poles)
        self.attainable = max(PROMISE, EPS * (moduli / abs(poles.real)).max())

    def reduce(self, **options):
        return lyapkit.balanced_truncation(
            *self.model[1:4], discrete=self.model.discrete, **options
        )

    @cached_property
    def minimal(self):
        return attempt(self.reduce)

    def judged(self, solver, call, reduced, message, bound=None):
        """A call that gives no bound must meet `bound`, to the promised digits."""
        if reduced is None:
            return Outcome(self.plant, solver, call, RAISED, message=message)
        errors = distances(self.exact, response(*reduced[:4], self.points))
        if bound is None:
            allowed = reduced.error_bound + self.allowance + np.finfo(float).tiny
        else:
            allowed = bound + PROMISE * self.scale
        error, excess = (errors / self.scale).max(), (errors / allowed).max()
        is_wrong = call == "no order" and not error <= self.attainable
        if call in ("match_dc", "ab09nd") and not self.plant.on_boundary:
            # A gain of zero has no digits of its own.
            floor = 100 * EPS * self.scale[-1]
            is_wrong = not errors[-1] <= PROMISE * gains(self.exact[0])[-1] + floor
        verdict = WARNED if message else WRONG if is_wrong else RIGHT if excess <= 1 else BROKEN
        return Outcome(self.plant, solver, call, verdict, error, excess, message)

    def choice(self):
        """An order that cuts between no equal values, and its bound."""
        values, most = self.minimal[0].hankel_singular_values, len(self.minimal[0].A)
        order = (np.isinf(values).sum() + most + 1) // 2
        while order < most and not values[order - 1] > 1.001 * values[order]:
            order += 1
        return int(order), 2 * values[order:].sum()

    def plain_outcomes(self):
        yield self.judged(OURS, "no order", *self.minimal)
        if self.minimal[0] is None:
            return
        order, _ = self.choice()
        for call, match_dc in ("order", False), ("match_dc", True):
            yield self.judged(OURS, call, *attempt(self.reduce, order=order, match_dc=match_dc))
        tolerance = 1e-4 * self.scale.min()
        reduced, message = attempt(self.reduce, tolerance=tolerance)
        outcome = self.judged(OURS, "tolerance", reduced, message)
        is_broken = outcome.verdict == RIGHT and reduced.error_bound > tolerance
        yield outcome._replace(verdict=BROKEN) if is_broken else outcome

    def client_outcomes(self, solver):
        if self.minimal[0] is None or np.iscomplexobj(self.model.a):
            return
        order, bound = self.choice()
        for call, function in self._client_calls(solver, order):
            reduced, message = attempt(function)
            # SLICOT keeps more poles by design, and says so when that changes the order.
            if reduced is not None and len(reduced[0]) != order and "digit" not in message:
                message = ""
            own_bound = bound if reduced is None or len(reduced) < 5 else reduced[4]
            yield self.judged(solver, call, reduced, message, own_bound)

    def _client_calls(self, solver, order):
        a, b, c = self.model[1:4]
        d = np.zeros((len(c), b.shape[1]))

        def routine(api, name, *more):
            dico = "D" if self.model.discrete else "C"
            # slycot's ab09nd misses the DC gain in discrete time with job B.
            job = "N" if more else "B"
            nr, *matrices, ns, values = getattr(api, name)(
                dico, job, "N", *b.shape, len(c), a, b, c, *more, nr=order
            )
            return *[*matrices, d][:4], 2 * values[nr - len(a) + ns :].sum()

        def balred():
            import control

            reduced = control.balred(control.ss(a, b, c, d, self.plant.step), order)
            return reduced.A, reduced.B, reduced.C, reduced.D

        if solver in (DROP_IN, SLYCOT):
            api = slycot if solver == SLYCOT else lyapkit.slycot
            yield "ab09md", lambda: routine(api, "ab09md")
            yield "ab09nd", lambda: routine(api, "ab09nd", d)
        else:
            yield "balred", balred


def judge(plants, with_peers=True):
    clients = [DROP_IN, PATCHED] + [SLYCOT] * with_peers
    outcomes = []
    for trial in map(Trial, plants):
        outcomes += trial.plain_outcomes()
        for solver in (solver for solver in clients if solver in SOLVERS):
            with SOLVERS[solver].context():
                outcomes += trial.client_outcomes(solver)
    return outcomes


def measures(outcomes):
    ours = [o for o in outcomes if o.solver != SLYCOT]
    real = [o for o in ours if o.plant.model.family == REAL]
    built = [o for o in ours if o.plant.model.family != REAL]

    def measure(name, among, fails):
        return Measure(name, [o for o in among if fails(o)], len(among))

    warned = {o.plant.model.name: o for o in reversed(real) if o.verdict == WARNED}
    return [
        measure("Silently wrong", ours, lambda o: o.verdict == WRONG),
        measure("False exceptions", ours, lambda o: o.verdict == RAISED),
        measure("Bounds broken in silence", ours, lambda o: o.verdict == BROKEN),
        measure("Warnings on chains, networks and servos", built, lambda o: o.verdict == WARNED),
        Measure(
            "Real plants with a warning from any call",
            list(warned.values()),
            len({o.plant.model.name for o in real}),
            0.02,
        ),
        measure("Warnings that claim too many digits", ours, lambda o: o.overstates_digits),
    ]
