"""Why a Riccati equation has no solution of the kind that is sought, in the user's terms."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from lyapkit._accuracy.last_resort import LARGEST_ORDER
from lyapkit._accuracy.wide import Wide
from lyapkit._accuracy.wide_forms import WideForm
from lyapkit._common import forms
from lyapkit._common.magnitudes import EPS, Array, exponent, shifted
from lyapkit._common.spectrum import show_eigenvalue

# Eigenvalues on the boundary are double, and rounding splits them by about the root of eps.
_NEAR = 100 * EPS**0.5
# The modes that get a rank test of their own. Each takes O(n³) time.
_MOST_TESTS = 12


class Cause(NamedTuple):
    """`kind` is one of "singular", "mode", "boundary" and "unknown"."""

    kind: str
    words: str
    eigenvalues: tuple[complex, ...] = ()


SINGULAR_E = Cause("singular", "E is singular")


def _is_singular(matrix: Array) -> bool:
    """Whatever the units of its rows and columns are."""
    for axis in 0, 1:
        matrix = shifted(matrix, -np.frexp(abs(matrix).max(axis, keepdims=True))[1])
    return bool(np.linalg.matrix_rank(matrix) < len(matrix))


def _margins(values: Array, discrete: bool, scale: float) -> Array:
    return np.asarray(1 - abs(values) if discrete else -values.real / scale)


def _unreachable_mode(a: Array, b: Array, discrete: bool, stabilizing: bool) -> complex | None:
    """An eigenvalue on the wrong side at which [A − λI, B] loses rank (Hautus 1969)."""
    scale = 1.0 if discrete else 2.0 ** exponent(a)
    b = shifted(b, -np.frexp(abs(b).max(axis=0))[1])
    values, vectors = np.linalg.eig(a.T)
    margins = _margins(values, discrete, scale) * (1 if stabilizing else -1)
    # Rounding moves each eigenvalue in proportion to its condition number.
    conditions = np.linalg.norm(np.linalg.pinv(vectors, 0), axis=1)
    wrong = np.flatnonzero(margins <= np.fmin(_NEAR, 4 * len(a) * EPS * conditions))
    suspects = wrong[np.linalg.norm(vectors.T[wrong] @ b, axis=1).argsort()][:_MOST_TESTS]
    for value in values[suspects]:
        pencil = np.hstack([(a - value * np.eye(len(a))) / scale, b])
        if np.linalg.svd(pencil, compute_uv=False)[-1] < 1e3 * len(a) * EPS:
            return complex(value)
    return None


def stiff_closed_loop(matrices: dict[str, Array], gain: Array, stabilizing: bool) -> Array | None:
    """Its eigenvalues in about 104 bits, if they are clear of the axis at the scale of the plant.

    A very high gain has poles so fast that double precision loses the slow ones beside them.
    """
    a, e, b = matrices["A"], matrices.get("E"), matrices.get("B", np.eye(len(gain)))
    if len(a) > LARGEST_ORDER or not b.size:
        return None
    with suppress(FloatingPointError), np.errstate(all="ignore"):
        loop = Wide.of(a) + -(Wide.of(b) @ Wide.of(gain))
        units = np.add.outer(*forms.balancing_powers(loop.high, e, False))
        mass = None if e is None else Wide.of(shifted(e, units))
        poles = WideForm(loop.shifted(units), mass, False, 0, lambda x: x).quotients()
        own = abs(forms.reduce(a, e, discrete=False, balance=True).eigenvalues())
        least = max(_NEAR * own.max(), 1e3 * EPS**2 * abs(poles).max())
        if own.max() > 0 and (poles.real * (-1 if stabilizing else 1)).min() > least:
            return poles
    return None


def find_cause(
    matrices: dict[str, Array],
    discrete: bool,
    stabilizing: bool,
    suspects: Array,
    is_marginal: bool,
) -> Cause:
    """`suspects` are eigenvalues of the equation's pencil, with the one nearest to the boundary."""
    a, b = matrices["A"], matrices.get("B", matrices.get("G"))
    assert b is not None
    boundary = "unit circle" if discrete else "imaginary axis"
    if "E" in matrices:
        if _is_singular(matrices["E"]):
            return SINGULAR_E
        a, b = (np.linalg.solve(matrices["E"], x) for x in (a, b))
    if "R" in matrices:
        inputs = [matrices[name] for name in ("BRS" if discrete else "R") if name in matrices]
        if not discrete and _is_singular(inputs[0]):
            return Cause("singular", "R is singular, and the continuous equation needs its inverse")
        if (
            discrete
            and np.linalg.matrix_rank(np.vstack([shifted(x, -exponent(x)) for x in inputs]))
            < b.shape[1]
        ):
            return Cause("singular", "R + BᴴXB is singular: an input has no effect and no cost")
    if np.isfinite(a).all() and np.isfinite(b).all():
        rows, columns = forms.balancing_powers(a, None, discrete)
        a, b = shifted(a, np.add.outer(rows, columns)), shifted(b, rows[:, None])
        mode = _unreachable_mode(a, b, discrete, stabilizing)
        if mode is not None:
            verb = "stabilized" if stabilizing else "made unstable"
            words = f"the mode with the eigenvalue {show_eigenvalue(mode)} cannot be {verb}"
            return Cause("mode", f"{words}, as no input reaches it", (mode,))
    scale = max(float(abs(a).max()), float(abs(suspects).max()), np.finfo(float).tiny)
    distances = abs(_margins(suspects, discrete, scale))
    nearest = complex(suspects[distances.argmin()])
    if is_marginal or (distances.min() <= _NEAR and abs(nearest) < 1e300):
        words = (
            f"the closed loop would have the eigenvalue {show_eigenvalue(nearest)}, which is on "
            f"the {boundary} as far as rounding can tell. The usual cause is a mode there that Q "
            "does not weigh, or weights that are not positive"
        )
        return Cause("boundary", words, (nearest,))
    return Cause("unknown", "none exists, or it is too ill conditioned for double precision")
