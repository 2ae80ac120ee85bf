"""Loops from python-control's own arithmetic, unpatched and patched, against exact arithmetic.

A transfer function's result is right if it is that of the exact loop, or that of the stored
coefficients where those give a finite one. A state-space model has only its stored matrices.
"""

import math
import warnings
from contextlib import nullcontext
from typing import NamedTuple

import control
import numpy as np

import lyapkit
from everyday.collection import Draw
from everyday.judge import DETERMINED, PROMISE, RAISED, RIGHT, UNDETERMINED, WARNED, WRONG, Measure
from everyday.rational import Rational
from everyday.references import relative_error
from support.residuals import EPS

OURS, PATCHED, SLYCOT, SCIPY = "lyapkit", "patched", "unpatched", "unpatched, SciPy"
SOLVERS = OURS, PATCHED, SLYCOT, SCIPY
# Of a plant P and a controller K. They serve python-control's objects and exact ones alike.
EXPRESSIONS = {
    "feedback(P*K)": lambda p, k: (p * k).feedback(),
    "feedback(P, K)": lambda p, k: p.feedback(k),
    "L/(1 + L)": lambda p, k: p * k / (1 + p * k),
    "1/(1 + L)": lambda p, k: 1 / (1 + p * k),
    "P/(1 + L)": lambda p, k: p / (1 + p * k),
    "K/(1 + L)": lambda p, k: k / (1 + p * k),
    "P*feedback(K, P)": lambda p, k: p * k.feedback(p),
    "1 - L/(1 + L)": lambda p, k: 1 - p * k / (1 + p * k),
    "T + P*S": lambda p, k: (p * k).feedback() + p * (1 / (1 + p * k)),
    "T*T": lambda p, k: (p * k / (1 + p * k)) * (p * k / (1 + p * k)),
    "P + 2*P": lambda p, k: p + 2 * p,
}
IN_STATE_SPACE = "feedback(P*K)", "feedback(P, K)", "P*feedback(K, P)", "P + 2*P"
PLANTS = "stable", "unstable", "integrator", "double integrator", "double pole", "oscillator"


class Loop(NamedTuple):
    """`exact` is None for a state-space model, and `points` lie around the loop's bandwidth."""

    name: str
    family: str
    system: object
    exact: Rational | None
    points: np.ndarray

    @property
    def change(self):
        """What an ulp in each coefficient can do to a transfer function's denominator."""
        if self.exact is None:
            return 0.0
        bottom = self.system.den[0][0]
        values = Rational.of_polynomials(bottom, [1], False).response(self.points)
        return (EPS * np.polyval(abs(bottom), abs(self.points)) / abs(values)).max()


def _plant(draw, kind, rate, highest):
    def pole():
        return rate * draw.scale(0.2, 5)

    def pair(damping):
        return np.roots([1, 2 * damping, 1]) * pole()

    poles = {
        "stable": lambda: [-pole()],
        "unstable": lambda: pair(-draw.scale(0.05, 0.7)) if draw.order(0, 2) == 0 else [pole()],
        "integrator": lambda: [0],
        "double integrator": lambda: [0, 0],
        "double pole": lambda: [draw.among(-1, 1) * pole()] * 2,
        "oscillator": lambda: pair(draw.among(0, draw.scale(1e-3, 0.1))),
    }[kind]()
    poles, order = list(poles), draw.order(1, highest)
    while len(poles) < order:
        poles += draw.among([-pole()], [-10 * pole()], list(pair(draw.scale(0.02, 0.9))))
    zeros = [-pole() for _ in range(draw.order(0, len(poles) - 1))]
    gain = draw.scale(0.1, 10) * rate ** (len(poles) - len(zeros))
    return control.tf(gain * np.atleast_1d(np.poly(zeros)), np.poly(poles).real)


def _controller(draw, plant, rate):
    """By pole placement, with integral action half the time."""
    held = [1, -1 if plant.dt else 0] if draw.order(0, 1) else [1]
    b, a = plant.num[0][0], np.convolve(plant.den[0][0], held)
    unit = 1 if plant.dt else rate  # the equations are solved in powers of s / rate
    n, free = len(a) - 1, len(a) - len(held)
    wanted = np.array([-rate * draw.scale(0.5, 8) for _ in range(n + free - 1)])
    wanted = np.poly(np.exp(wanted * plant.dt) if plant.dt else wanted / unit)
    a, b = (np.pad(x, (n + 1 - len(x), 0)) / unit ** np.arange(n + 1) for x in (a, b))
    columns = [np.convolve(a, row) for row in np.eye(free)]
    columns += [np.convolve(b, row)[len(held) - 1 :] for row in np.eye(n)]
    solution = np.linalg.solve(np.transpose(columns), np.atleast_1d(wanted))
    bottom, top = (x * unit ** np.arange(len(x)) for x in (solution[:free], solution[free:]))
    return control.tf(top, np.convolve(bottom, held), plant.dt)


def _design(draw, kind, rate, is_sampled):
    """A plant and its controller. A loop whose sensitivity peaks above 30 is of use to nobody."""
    while True:
        plant = _plant(draw, kind, rate, 2 if is_sampled else 5)
        if is_sampled:
            plant = plant.sample(draw.scale(0.02, 0.5) / rate)
        controller = _controller(draw, plant, rate)
        sensitivity = 1 / (1 + Rational.of(plant) * Rational.of(controller))
        if sensitivity.peak <= 30:
            return plant, controller


def collection(seed=0, count=264):
    """Every expression in turn. Sampled plants have lower orders, as their coefficients allow."""
    loops = []
    for index in range(count):
        draw, (formula, build) = Draw("loops", seed, index), [*EXPRESSIONS.items()][index % 11]
        kind, rate, is_sampled = draw.among(*PLANTS), draw.scale(1e-2, 1e3), draw.order(0, 1)
        plant, controller = _design(draw, kind, rate, is_sampled)
        points = 1j * rate * np.array([0.13, 0.61, 1.9, 5.3])
        points = np.exp(points * plant.dt) if is_sampled else points
        name = f"{formula}, {kind}, seed {seed} number {index}"
        time = "sampled" if is_sampled else "continuous"
        exact = build(Rational.of(plant), Rational.of(controller))
        loops.append(
            Loop(name, f"Transfer functions, {time}", build(plant, controller), exact, points)
        )
        if formula in IN_STATE_SPACE:
            system = build(*(control.ss(x, method="scipy") for x in (plant, controller)))
            loops.append(
                Loop(f"{name}, in state space", f"State space, {time}", system, None, points)
            )
        elif formula == "L/(1 + L)":
            for method in "scipy", "slycot":
                system = control.ss(loops[-1 - (method == "slycot")].system, method=method)
                loops.append(
                    Loop(f"ss({name}) by {method}", f"State space, {time}", system, None, points)
                )
    return loops


class Outcome(NamedTuple):
    loop: Loop
    solver: str
    call: str
    error: float
    has_raised: bool
    message: str

    @property
    def verdict(self):
        finds_unstable = self.error == math.inf or self.message.startswith("UnstableError")
        if finds_unstable and self.loop.change >= DETERMINED:
            return UNDETERMINED
        if self.message:
            return RAISED if self.has_raised else WARNED
        return RIGHT if self.error <= PROMISE else WRONG

    def __str__(self):
        subject = f"{self.solver} {self.call}: {self.loop.name} ({self.loop.family})"
        return f"{subject}: error {self.error:.1e}. {self.message}"


def _error(value, exact):
    if np.ndim(exact) == 0 and exact == math.inf:
        return 0.0 if value == math.inf else math.inf
    if np.ndim(exact) == 1:  # hidden stable modes may show as Hankel values of zero
        n = max(len(value), len(exact))
        value, exact = (np.pad(x, (0, n - len(x))) for x in (value, exact))
    return relative_error(np.asarray(value), np.asarray(exact))


def _response(model, points):
    """In exact arithmetic, so that the evaluation of a companion form adds no error."""
    return Rational.of(model).response(points)


def _beyond_bound(system, points, truths):
    """The reduced model's response, brought nearer to the right one by its error bound."""
    reduced = lyapkit.balanced_truncation(system)
    own = _response(reduced.to_control(), points)
    exact = min(truths, key=lambda each: _error(own, each))
    errors = own - exact
    return exact + np.exp(1j * np.angle(errors)) * np.maximum(abs(errors) - reduced.error_bound, 0)


def _calls(loop, solver, stored):
    """Each call's name, the call, and its right results."""
    g, points = loop.system, loop.points
    truths = [stored] if loop.exact is None else [loop.exact, stored]
    # Both python-control and lyapkit take a state-space model's hidden modes for poles.
    is_stable = truths[0].is_stable and (loop.exact or _is_clearly_stable(g))

    def right(name):
        first, *others = (getattr(each, name) for each in truths)
        return [first, *(x for x in others if x is not None and np.isfinite(x).all())]

    responses = [each.response(points) for each in truths]
    has_peak = truths[0].peak < 1e12 if loop.exact else _is_clear_of_boundary(g)
    if solver == OURS:
        if is_stable and has_peak:
            yield "h2norm", lambda: lyapkit.h2norm(g), right("h2")
            yield "hinfnorm", lambda: lyapkit.hinfnorm(g), right("peak")
            yield "hsvd", lambda: lyapkit.hankel_singular_values(g), right("hankel_values")
        yield "balred", lambda: _beyond_bound(g, points, responses), responses
        return
    options = {"tol": 1e-10}
    if solver == SCIPY:  # as without slycot
        g, options["method"] = control.ss(g, method="scipy") if loop.exact else g, "scipy"
    if has_peak:
        if is_stable or loop.exact:
            yield "norm(2)", lambda: control.norm(g, 2, **options), right("h2")
        yield "norm(inf)", lambda: control.norm(g, "inf", **options), right("peak")
    if solver == SCIPY:
        return
    if has_peak:
        yield "linfnorm", lambda: control.linfnorm(g)[0], right("peak")
    if loop.exact is None:
        for method in "truncate", "matchdc":
            yield (
                f"balred({method})",
                lambda m=method: _response(control.balred(g, g.nstates, m), points),
                responses,
            )
        if is_stable:
            yield "hsvd", lambda: control.hsvd(g), right("hankel_values")
            h2 = [math.sqrt(x**2 - g.D.item() ** 2) for x in right("h2") if x < math.inf]
            if h2:
                yield "gram", lambda: np.linalg.norm(control.gram(g, "of") @ g.B), h2


def _margins(system):
    poles = system.poles()
    return 1 - abs(poles) if system.dt else -poles.real / (abs(poles).max() or 1)


def _is_clear_of_boundary(system):
    # Rounding moves a double pole by 1e-8, and python-control takes 1e-5 for the boundary.
    return abs(_margins(system)).min() > 1e-4


def _is_clearly_stable(system):
    return _is_clear_of_boundary(system) and _margins(system).min() > 0


def _attempt(call):
    """The value, or None, and the signals. A notice of a changed order is not one of accuracy."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            value = call()
        except Exception as error:
            return None, f"{type(error).__name__}: {' '.join(str(error).split())}"
    signals = [each.message for each in caught if not getattr(each.message, "iwarn", 0)]
    return value, " ".join(" ".join(map(str, signals)).split())


def judge(loops):
    outcomes, stored = [], [Rational.of(loop.system) for loop in loops]
    for solver in SOLVERS:
        with lyapkit.patch() if solver == PATCHED else nullcontext():
            for loop, own in zip(loops, stored, strict=True):
                for name, call, truths in _calls(loop, solver, own):
                    value, message = _attempt(call)
                    error = math.nan if value is None else min(_error(value, x) for x in truths)
                    if np.ndim(value) == 0 and value == math.inf and not error:
                        message = ""  # python-control says why the norm is infinite
                    outcomes.append(Outcome(loop, solver, name, error, value is None, message))
    return outcomes


def measures(outcomes):
    def measure(name, among, fails):
        return Measure(name, [o for o in among if fails(o)], len(among))

    ours = [o for o in outcomes if o.solver in (OURS, PATCHED) and o.verdict != UNDETERMINED]
    right_unpatched = {
        (o.loop.name, o.call)
        for o in outcomes
        if o.solver in (SLYCOT, SCIPY) and o.verdict == RIGHT
    }
    matched = [o for o in ours if o.solver == PATCHED and (o.loop.name, o.call) in right_unpatched]
    return [
        measure("Silently wrong", ours, lambda o: o.verdict == WRONG),
        measure("False exceptions", ours, lambda o: o.verdict == RAISED),
        measure("Right unpatched, but not after patch()", matched, lambda o: o.verdict != RIGHT),
    ]
