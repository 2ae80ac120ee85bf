"""Makes each call, classes its outcome, and finds the calls that break the promise."""

import math
import re
import warnings
from typing import NamedTuple

from everyday.calls import DROP_IN, LYAP, OURS, PEERS, PROMISED, REFINED, SOLVERS
from everyday.models import Model
from everyday.references import reference, relative_error

PROMISE, NO_WARNING, DETERMINED = 1e-8, 1e-11, 0.1
RIGHT, WARNED, RAISED, WRONG = "right", "warned", "false exception", "silently wrong"
UNDETERMINED = "undetermined"
# `change` comes from a few random draws, and other draws differ by about this factor.
DRAWS = 3


class Outcome(NamedTuple):
    """`error` is NaN without a result or a reference; `change` is what an ulp in the data makes."""

    model: Model
    solver: str
    call: str
    error: float
    change: float
    has_raised: bool
    message: str

    @property
    def verdict(self):
        is_near_the_line = "do not determine" in self.message and DRAWS * self.change >= DETERMINED
        if self.change >= DETERMINED or is_near_the_line:
            return UNDETERMINED
        if self.message:
            return RAISED if self.has_raised else WARNED
        return RIGHT if self.error <= PROMISE else WRONG

    @property
    def misstates_digits(self):
        claims = re.findall(r"(?:about (\d+)|no) correct digit", self.message)
        claimed = min((int(claim or 0) for claim in claims), default=math.inf)
        return abs(claimed + math.log10(min(max(self.error, 1e-16), 1))) > 2

    def __str__(self):
        call = f"{self.solver} {self.call}: {self.model.name} (n = {len(self.model.a)})"
        return f"{call}: error {self.error:.1e}, an ulp makes {self.change:.0e}. {self.message}"


def attempt(call, **keywords):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.simplefilter("ignore", DeprecationWarning)
        try:
            value, signals = call(**keywords), [warning.message for warning in caught]
        except Exception as error:
            value, signals = None, [error]
    return value, " ".join(" ".join(f"{type(s).__name__}: {s}" for s in signals).split())


def judge(models, solvers=tuple(SOLVERS)):
    references = [reference(model) for model in models]
    outcomes = []
    for solver in solvers:
        with SOLVERS[solver].context():
            for model, (values, changes) in zip(models, references, strict=True):
                for name, result, call in SOLVERS[solver].calls(model):
                    value, message = attempt(call)
                    has_raised = value is None
                    is_known = values and not has_raised
                    error = relative_error(value, values[result]) if is_known else math.nan
                    outcomes.append(
                        Outcome(model, solver, name, error, changes[result], has_raised, message)
                    )
    return outcomes


class Measure(NamedTuple):
    """The calls that count against it, and the share of `among` that may."""

    name: str
    failures: list
    among: int
    allowed: float = 0.0

    @property
    def is_met(self):
        return len(self.failures) <= self.allowed * self.among


def measures(outcomes):
    """The drop-in promises only to match slycot, so it counts in that measure alone."""
    by_call = {(o.model.name, o.solver, o.call): o for o in outcomes}

    def measure(name, among, fails, allowed=0.0):
        return Measure(name, [o for o in among if fails(o)], len(among), allowed)

    def peer_is_right(o):
        peer = by_call.get((o.model.name, PEERS.get(o.solver), o.call))
        return peer is not None and peer.verdict == RIGHT

    def is_worse(o):
        # Two results of the same quality differ by a rounding, or a small factor.
        return o.error > max(2 * by_call[o.model.name, OURS, LYAP].error, 1e-15)

    promised = [o for o in outcomes if o.solver in PROMISED]
    determined = [o for o in promised if o.verdict != UNDETERMINED]
    undetermined = [o for o in promised if o.verdict == UNDETERMINED]
    warned = [o for o in determined if o.verdict == WARNED]
    matched = [o for o in outcomes if peer_is_right(o)]
    return [
        measure("Silently wrong", determined, lambda o: o.verdict == WRONG),
        measure("False exceptions", determined, lambda o: o.verdict == RAISED),
        measure("Warnings", determined, lambda o: o.verdict == WARNED, 0.01),
        measure(
            "Warnings of a result that is right to 1e-11", warned, lambda o: o.error <= NO_WARNING
        ),
        measure(
            "Warnings that miss the digits by over 2, or give none",
            warned,
            lambda o: o.misstates_digits,
        ),
        measure("Worse with refine=True", [o for o in determined if o.call == REFINED], is_worse),
        measure(
            "Right with slycot, but not with the drop-in",
            [o for o in matched if o.solver == DROP_IN],
            lambda o: o.verdict != RIGHT,
        ),
        measure(
            "Right in python-control, but not after patch()",
            [o for o in matched if o.solver != DROP_IN],
            lambda o: o.verdict != RIGHT,
        ),
        measure(
            "Silent where the data do not determine the result",
            undetermined,
            lambda o: not o.message and not (o.change < DRAWS * DETERMINED and o.error <= PROMISE),
        ),
    ]
