"""Models from their formulas. A name holds the parameters that rebuild its model."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.signal

from support import exact
from support.models import MODEL_FOLDER, REAL_MODELS, load_model, missing_model
from support.residuals import EPS

COMPLEIB = MODEL_FOLDER / "compleib.npz"
MEDIUM = MODEL_FOLDER / "medium.npz"
BENCHMARK_FILES = COMPLEIB, MEDIUM, *(MODEL_FOLDER / f"{name}.mat" for name in REAL_MODELS)
MEDIUM_ORDER = 30
FORMS = "controller", "observer", "transposed"
RIPPLES = {"butter": (), "cheby1": (1,), "cheby2": (40,), "ellip": (1, 60), "bessel": ()}


class Model(NamedTuple):
    """E x' = A x + B u and y = C x. It is meant to be stable, which rounding may undo."""

    name: str
    a: np.ndarray
    b: np.ndarray
    c: np.ndarray
    e: np.ndarray | None = None
    discrete: bool = False
    family: str = ""

    @property
    def q(self):
        """BBᴴ as a user passes it: rounded, so its solution is not quite the Gramian."""
        q = self.b @ self.b.conj().T
        return (q + q.conj().T) / 2


def companion(name, numerator, denominator, form="controller", discrete=False):
    """The strictly proper part as `tf2ss` arranges it, but with tiny coefficients kept."""
    n = len(denominator) - 1
    top = np.pad(numerator, (n + 1 - len(numerator), 0)) / denominator[0]
    bottom = np.asarray(denominator)[1:] / denominator[0]
    a, b, c = (
        np.vstack([-bottom, np.eye(n - 1, n)]),
        np.eye(n, 1),
        (top[1:] - top[0] * bottom)[None],
    )
    if form != "controller":
        a, b, c = a.T, c.T, b.T
    if form == "observer":
        a, b, c = a[::-1, ::-1], b[::-1], c[:, ::-1]
    return Model(f"{name}, {form}", a.copy(), b.copy(), c.copy(), None, discrete)


def sampled(model, step):
    """With a zero-order hold."""
    n, m = model.b.shape
    both = scipy.linalg.expm(step * np.block([[model.a, model.b], [np.zeros((m, n + m))]]))
    a, b = both[:n, :n].copy(), both[:n, n:].copy()
    return Model(f"{model.name}, sampled at {step:.3g}", a, b, model.c, None, True)


def iir_filter(design, order, cutoff, band="lowpass", form="controller", analog=False):
    """A band-pass filter spans the octave below `cutoff`, and has twice the order."""
    edges = [cutoff / 2, cutoff] if band == "bandpass" else cutoff
    top, bottom = getattr(scipy.signal, design)(order, *RIPPLES[design], edges, band, analog)
    name = f"{'analog' if analog else 'digital'} {design}({order}, {cutoff:g}) {band}"
    return companion(name, top, bottom, form, not analog)


def shifted_filter(design, order, cutoff, centre, form, analog):
    """A low-pass filter moved to one side of the spectrum, as in a radio's baseband."""
    zeros, poles, gain = getattr(scipy.signal, design)(
        order, *RIPPLES[design], cutoff, analog=analog, output="zpk"
    )
    roots = (r + 1j * centre if analog else r * np.exp(1j * np.pi * centre) for r in (zeros, poles))
    top, bottom = (np.atleast_1d(np.poly(r)) for r in roots)
    name = f"{'analog' if analog else 'digital'} {design}({order}, {cutoff:g}) moved to {centre:g}"
    return companion(name, gain * top, bottom, form, not analog)


def pade(m, n, delay, form="controller"):
    def coefficients(degree, t):
        return [math.comb(degree, k) / math.perm(m + n, k) * t**k for k in range(degree, -1, -1)]

    name = f"Padé({m}, {n}) of {delay:g} s"
    return companion(name, coefficients(m, -delay), coefficients(n, delay), form)


def lags(n, tau, form="controller"):
    bottom = [math.comb(n, k) * float(tau) ** k for k in range(n, -1, -1)]
    return companion(f"1/({tau:g}s + 1)^{n}", [1.0], bottom, form)


def spaced_poles(n, first, last, form="controller"):
    """Of unit DC gain."""
    bottom = np.poly(-np.logspace(first, last, n))
    return companion(f"poles -logspace({first:g}, {last:g}, {n})", bottom[-1:], bottom, form)


def tanks(n, slowest, fastest):
    """Lags in series, with a state for each."""
    rates = np.geomspace(1 / slowest, 1 / fastest, n)
    a = rates[:, None] * (np.eye(n, k=-1) - np.eye(n))
    name = f"{n} tanks of {slowest:g} to {fastest:g} s"
    return Model(name, a, rates[0] * np.eye(n, 1), np.eye(1, n, n - 1))


def seasonal(period, gap, seasonal_gap, form="controller"):
    """(1 − φL)(1 − ΦLˢ)y = u, where φ and Φ are 1 less the gaps."""
    bottom = np.convolve([1, gap - 1], np.r_[1, np.zeros(period - 1), seasonal_gap - 1])
    name = f"AR(1 - {gap:g}) x AR(1 - {seasonal_gap:g}) of period {period}"
    return companion(name, np.eye(1, period + 1)[0], bottom, form, True)


def _second_order(name, mass, damping, stiffness, force, with_e):
    n = len(mass)
    zero, one = np.zeros((n, n)), np.eye(n)
    a, e = np.block([[zero, one], [-stiffness, -damping]]), scipy.linalg.block_diag(one, mass)
    b, c = np.eye(2 * n, 1, -n - force), np.eye(1, 2 * n, force)
    if with_e:
        return Model(f"{name}, with E", a, b, c, e)
    return Model(name, np.linalg.solve(e, a), np.linalg.solve(e, b), c)


def springs(masses, frequency, damping, with_e=False):
    """A chain from a wall, pushed at its free end; `damping` is roughly the damping ratio."""
    mass = np.diag(np.linspace(1, 3, masses))
    stiffness = 2 * np.eye(masses) - np.eye(masses, k=1) - np.eye(masses, k=-1)
    stiffness[-1, -1] = 1
    name = f"{masses} masses, {frequency:g} rad/s, damping {damping:g}"
    friction = damping * frequency * (mass + stiffness)
    return _second_order(name, mass, friction, frequency**2 * stiffness, masses - 1, with_e)


def _assembled(elements):
    """Neighbours share a node, and the first node is held."""
    half = len(elements[0]) // 2
    whole = np.zeros((half * (len(elements) + 1),) * 2)
    for k, element in enumerate(elements):
        whole[half * k : half * (k + 2), half * k : half * (k + 2)] += element
    return whole[half:, half:]


def rod(n, length, grading, step=None):
    """Heat in steel, in linear elements that shrink by `grading`; Crank–Nicolson with a step."""
    sizes = np.geomspace(grading, 1, n)
    sizes *= length / sizes.sum()
    e = _assembled([3.6e6 * h / 6 * np.array([[2, 1], [1, 2]]) for h in sizes])
    a = _assembled([50 / h * np.array([[-1, 1], [1, -1]]) for h in sizes])
    b, c = np.eye(n, 1, 1 - n), np.eye(n)[[n // 2, n - 1]]
    name = f"rod of {length:g} m, {n} elements graded by {grading:g}"
    if step is None:
        return Model(name, a, b, c, e)
    return Model(f"{name}, step {step:g}", e + step / 2 * a, step * b, c, e - step / 2 * a, True)


def beam_element(h, rigidity, density):
    """The stiffness and the mass matrix of a cubic element."""
    units = np.outer([1, h, 1, h], [1, h, 1, h])
    k = [[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]
    m = [[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]
    return rigidity / h**3 * units * k, density * h / 420 * units * m


def beam(elements, length, damping):
    """A steel cantilever, 1 cm square, in cubic elements and SI units, with Rayleigh damping."""
    rigidity, density = 175.0, 0.785
    stiffness, mass = (
        _assembled([each] * elements) for each in beam_element(length / elements, rigidity, density)
    )
    first = 3.5 * math.sqrt(rigidity / density) / length**2
    friction = damping * (first * mass + stiffness / first)
    name = f"beam of {length:g} m, {elements} elements, damping {damping:g}"
    return _second_order(name, mass, friction, stiffness, 2 * elements - 2, True)


def wave_packet(n, speed, with_e):
    """Advection with complex diffusion, the linear part of the Ginzburg–Landau equation."""
    h, up, down = 20 / (n + 1), np.eye(n, k=1), np.eye(n, k=-1)
    a = (1 - 1j) / h**2 * (up + down - 2 * np.eye(n)) - speed / (2 * h) * (up - down)
    e = (up + down + 4 * np.eye(n)) / 6 if with_e else None
    name = f"Ginzburg–Landau, {n} points, speed {speed:g}" + ", with E" * with_e
    return Model(name, a, np.eye(n, 1, -(n // 4)), np.eye(1, n, 3 * n // 4), e)


def lex(example, n, r, s):
    """CTLEX and DTLEX (Kressner, Mehrmann and Penzl, 1999). In 4.2, r is the eigenvalue."""
    build = {
        "CTLEX 4.1": exact.continuous_diagonal,
        "DTLEX 4.1": exact.discrete_diagonal,
        "CTLEX 4.2": exact.continuous_jordan,
    }
    a, b, _, dico = build[example](n, r, s)
    name = f"{example}({n}, {r:g}, {s:g})"
    return Model(name, a.T.copy(), b.T.copy(), np.ones((1, n)), None, dico == "D")


def plants(margin=0.1, step=0.5):
    """Each plant of COMPleib (Leibfritz), and the same sampled at `step` over its fastest rate.

    One that is not stable is shifted left until it is, by `margin`.
    """
    with np.load(COMPLEIB) as stored:
        for name in (key[:-2] for key in stored if key.endswith(".A")):
            a, b, c = (stored[f"{name}.{key}"].astype(float) for key in "ABC")
            poles = np.linalg.eigvals(a)
            if poles.real.max() > -1e-8 * max(abs(poles).max(), 1):
                shift = poles.real.max() + margin
                a, poles, name = a - shift * np.eye(len(a)), poles - shift, f"{name} shifted"
            yield (plant := Model(name, a, b, c))
            yield sampled(plant, step / abs(poles).max())


def size_family(a: np.ndarray) -> str:
    return "medium" if len(a) >= MEDIUM_ORDER else "small"


def stored_plants() -> Iterator[Model]:
    for path in COMPLEIB, MEDIUM:
        if not path.is_file():
            missing_model(path)
        with np.load(path) as stored:
            for name in (key[:-2] for key in stored if key.endswith(".A")):
                a, b, c = (stored[f"{name}.{key}"].astype(float) for key in "ABC")
                if (e := stored.get(f"{name}.E")) is not None:
                    a, b = np.linalg.solve(e, a), np.linalg.solve(e, b)
                yield Model(name, a, b, c)
    for name in REAL_MODELS:
        a, b, c, dico, _ = load_model(name)
        yield Model(name, a, b, c, discrete=dico == "D")


def benchmark_plants(margin: float = 0.1, step: float = 0.5) -> Iterator[Model]:
    """The dense real models, with any E divided out, in the families "medium" and "small".

    Each continuous one is followed by the same sampled at `step` over its fastest rate. One that
    is unstable, or within rounding of it, is shifted left until it is stable by `margin`.
    """
    for plant in stored_plants():
        family = size_family(plant.a)
        if plant.discrete:
            yield plant._replace(family=family)
            continue
        poles = np.linalg.eigvals(plant.a)
        if poles.real.max() >= -len(poles) * EPS * np.linalg.norm(plant.a):
            shift = poles.real.max() + margin
            a, poles = plant.a - shift * np.eye(len(poles)), poles - shift
            plant = plant._replace(name=f"{plant.name} shifted", a=a)
        yield plant._replace(family=family)
        yield sampled(plant, step / abs(poles).max())._replace(family=family)
