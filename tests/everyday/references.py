"""The results for a model as it is stored, by Smith's doubling in hundreds of bits.

Every product is cut to its midpoint: the radii of balls would grow far faster than the errors.
"""

import hashlib
import math
import os
import pickle
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat, ctx

from support.problems import generator

BITS = 384
_CACHE = Path(__file__).resolve().parents[2] / "build" / "references"
_VERSION = 1  # raise it when a change here makes the cache stale
_DOUBLINGS = 100  # 2**100 terms, where a pole one rounding from the boundary needs 2**62
_TRIALS = 4
RESULTS = "x", "p", "gramians", "hsv", "h2"


class Reference(NamedTuple):
    """By result: x solves the equation with the rounded BBᴴ, and p is the first Gramian.

    `values` is None if the stored model is not stable. `changes` has the largest relative change
    that an ulp in each entry of A and E made, which is infinite where stability was lost.
    """

    values: dict | None
    changes: dict


def relative_error(value, exact):
    """In the Frobenius norm; of a pair of Gramians, the larger."""
    if isinstance(exact, tuple):
        return max(map(relative_error, value, exact))
    if np.shape(value) != np.shape(exact) or not np.isfinite(value).all():
        return math.inf
    unit = np.abs(exact).max()
    if unit == 0:
        return math.inf if np.any(value) else 0.0
    with np.errstate(all="ignore"):
        return float(np.linalg.norm((value - exact) / unit) / np.linalg.norm(exact / unit))


def _rounded(matrix):
    return np.array([float(entry) for entry in matrix.entries()]).reshape(matrix.nrows(), -1)


def _identity(n):
    return arb_mat(np.eye(n).tolist())


def _inverse(matrix):
    return matrix.solve(_identity(matrix.nrows()), algorithm="approx").mid()


def _congruence(t, x):
    return ((t * x).mid() * t.transpose()).mid()


def _powers(f):
    """F, F², F⁴, … until they vanish, which they do exactly when F is stable; else None."""
    powers = []
    for _ in range(_DOUBLINGS):
        size = max(map(abs, f.entries()))
        if size < arb(2) ** -ctx.prec:
            return powers
        if size > arb(2) ** 4000:  # beyond any transient of a model in doubles
            break
        powers.append(f)
        f = (f * f).mid()
    return None


def _series(powers, x):
    for f in powers:
        x = (x + _congruence(f, x)).mid()
    return x


def _factor(x):
    """L with X = LLᵀ. A pivot that has cancelled to noise gives a column of zeros."""
    n = x.nrows()
    floors = [abs(x[k, k]) * arb(2) ** -(ctx.prec // 2) for k in range(n)]
    columns = []
    for _ in range(n):
        live = [k for k in range(n) if x[k, k] > floors[k]]
        if not live:
            break
        k = max(live, key=lambda i: x[i, i])
        column = (arb_mat([[x[k, j] for j in range(n)]]) / x[k, k].sqrt()).mid()
        x, floors[k] = (x - column.transpose() * column).mid(), arb("inf")
        columns.append(column.entries())
    return arb_mat(columns + [[0] * n] * (n - len(columns))).transpose()


def solve(model, rng=None, bits=BITS):
    """The results, or None for an unstable model. With `rng`, A and E move by about an ulp."""
    n = len(model.a)
    is_complex = any(map(np.iscomplexobj, (model.a, model.b, model.c, model.e)))

    def wide(m):
        """A complex matrix becomes a real one of twice the order, with each value twice."""
        return arb_mat(
            (np.block([[m.real, -m.imag], [m.imag, m.real]]) if is_complex else m).tolist()
        )

    def narrow(m):
        m = _rounded(m)
        return m[:n, :n] + 1j * m[n:, :n] if is_complex else m

    def ulps(m):
        # Not whole ulps, which would often cancel exactly in a sum of coefficients.
        sizes = rng.choice([-1, 1], m.shape) * rng.uniform(0.5, 1, m.shape)
        return np.spacing(m) * sizes * (m != 0)

    def moved(m):
        if rng is None:
            return wide(m)
        return wide(m) + wide(ulps(m.real) + 1j * ulps(m.imag) if is_complex else ulps(m))

    with ctx.workprec(bits):
        a, b, c = moved(model.a), wide(model.b), wide(model.c)
        e = _identity(a.nrows()) if model.e is None else moved(model.e)
        if model.discrete:
            left, right, weight = _inverse(e), a, 1
        else:
            # Cayley's transform. Any shift is exact, and a central one saves doublings.
            rates = abs(np.linalg.eigvals(_rounded(_inverse(e) * a)))
            shift = math.sqrt(rates.max() * max(rates.min(), 1e-16 * rates.max())) or 1.0
            left, right, weight = _inverse(shift * e - a), shift * e + a, 2 * shift
        powers = _powers((left * right).mid())
        if powers is None:
            return None
        bb, q = b * b.transpose(), wide(model.q)
        p = _series(powers, weight * _congruence(left, bb))
        x = p if q == bb else _series(powers, weight * _congruence(left, q))
        # With Q = leftᵀ·S·left, the equation for S has the same powers, transposed.
        s = _series([f.transpose() for f in powers], weight * c.transpose() * c)
        observability = _congruence(left.transpose(), s)
        hankel = _rounded(_factor(observability).transpose() * e * _factor(p))
        copies = 1 + is_complex
        return {
            "x": narrow(x),
            "p": narrow(p),
            "gramians": (narrow(p), narrow(observability)),
            "hsv": np.linalg.svd(hankel, compute_uv=False)[::copies],
            "h2": float((abs(_congruence(c, p).trace().mid()) / copies).sqrt()),
        }


def lyapunov_solution(a, q):
    """The X of A X + X Aᴴ + Q = 0, for a stable A."""
    b = np.zeros((len(a), 1))
    return solve(SimpleNamespace(a=a, b=b, c=b.T, e=None, q=q, discrete=False), bits=1200)["x"]


def _measured(model):
    values, rng = solve(model), generator("ulps")
    changes = dict.fromkeys(RESULTS, 0.0)
    for _ in range(_TRIALS):
        other = values and solve(model, rng)
        if other is None:
            return Reference(values, dict.fromkeys(RESULTS, math.inf))
        changes = {k: max(changes[k], relative_error(other[k], values[k])) for k in RESULTS}
        if max(changes.values()) < 1e-6:  # no other trial will be 1e5 times as large
            break
    return Reference(values, changes)


def reference(model):
    """Kept under build/, by the hash of the data."""
    arrays = (m for m in (model.a, model.b, model.c, model.q, model.e) if m is not None)
    key = [_VERSION, BITS, model.discrete, *((m.shape, m.tobytes()) for m in arrays)]
    path = _CACHE / hashlib.sha256(repr(key).encode()).hexdigest()[:32]
    if not path.is_file():
        _CACHE.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}")
        draft.write_bytes(pickle.dumps(tuple(_measured(model))))
        draft.replace(path)
    return Reference(*pickle.loads(path.read_bytes()))
