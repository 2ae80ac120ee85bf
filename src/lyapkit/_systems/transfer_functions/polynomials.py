"""Controller forms, as near to the given coefficients as can be."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lyapkit._accuracy import verdict
from lyapkit._accuracy.driver import PROMISE
from lyapkit._common.magnitudes import EPS, Array
from lyapkit._systems.transfer_functions.cancellation import cancelled
from lyapkit._systems.transfer_functions.common import (
    LARGEST_EXAMINED,
    Doubts,
    Matrices,
    require_realizable,
)
from lyapkit._systems.transfer_functions.shared_poles import without_copies


def _coefficients(polynomial: Any) -> Array:
    values = np.trim_zeros(np.atleast_1d(polynomial) + 0.0, "f")
    if not np.isfinite(values).all():
        raise ValueError("the coefficients of the transfer function must be finite")
    return np.asarray(values)


def _exact(polynomial: Array, leading: float, center: float) -> list[Any]:
    """The polynomial over `leading`, in powers of z − center, as fractions."""
    from fractions import Fraction  # here, as it would slow `import lyapkit`

    values = [Fraction(x) / Fraction(leading) for x in polynomial.tolist()]
    for end in range(len(values) if center else 0, 1, -1):
        for k in range(1, end):
            values[k] += Fraction(center) * values[k - 1]
    return values


class _Rounded(NamedTuple):
    """Rows of the monic denominator, and of each numerator less its feedthrough, in powers of
    z − center. `error` is what their rounding does to the response.
    """

    rows: Array
    center: float
    error: float


def _rounded(a: Array, numerators: list[Array], center: float, points: Array) -> _Rounded:
    bottom, *tops = (_exact(x, a[0], center) for x in (a, *numerators))
    exact = [bottom, *([x - top[0] * y for x, y in zip(top, bottom, strict=True)] for top in tops)]
    rows = np.array(exact, float)
    lost = np.array([[x - x.from_float(float(x)) for x in row] for row in exact], float)
    (below, *above), (lost_below, *lost_above) = (
        [np.polyval(row, points - center) for row in each] for each in (rows, lost)
    )
    gains = np.array(above) / below
    changes = abs((np.array(lost_above) - gains * lost_below) / below)
    size = abs(gains + np.array([[float(top[0])] for top in tops])).max(initial=0)
    return _Rounded(rows, center, changes.max() / size if changes.any() else 0.0)


def _best_rounded(a: Array, numerators: list[Array], discrete: bool, doubts: Doubts) -> _Rounded:
    """Where the poles of a digital filter cluster, one rounding of its coefficients can change it
    by a percent. Powers about the cluster's center do not suffer so.
    """
    roots = np.roots(a).astype(complex)
    rates = abs(np.log(roots[roots != 0]) if discrete else roots)
    # The points are near the poles, but not near an integrator, which has no finite gain.
    rates = 1.01 * rates[rates > (EPS ** (1 / 3) if discrete else 0)]
    points = np.exp(1j * np.append(rates, [1, np.pi])) if discrete else 1j * rates
    best = _rounded(a, numerators, 0, points)
    if discrete and best.error > 1e3 * EPS and len(a) <= LARGEST_EXAMINED + 1:
        other = _rounded(a, numerators, float(roots.real.mean()), points)
        best = min(best, other, key=lambda each: each.error)
    if best.error > PROMISE:
        doubts.append((best.error, verdict.inaccurate(best.error, "the state-space form")))
    return best


def _controller_form(a: Array, tops: list[Array], discrete: bool, doubts: Doubts) -> Matrices:
    """One input, and an output for each numerator."""
    n = len(a) - 1
    tops = [np.concatenate([np.zeros(n + 1 - len(b)), b]) for b in tops]
    d, center = np.array(tops)[:, :1] / a[0], 0.0
    rows = np.vstack([a, tops - d * a]) / a[0]
    if n and (a[0] != 1 or d.any()) and not np.iscomplexobj(rows):
        with np.errstate(all="ignore"):
            rows, center, _ = _best_rounded(a, tops, discrete, doubts)
    companion = np.eye(n, k=-1, dtype=rows.dtype)
    companion[:1] = -rows[0, 1:]
    return companion + center * np.eye(n), np.eye(n, 1), rows[1:, 1:], d


def _entry(numerator: Any, denominator: Any) -> tuple[Array, Array]:
    b, a = _coefficients(numerator), _coefficients(denominator)
    if not len(a):
        raise ValueError("the denominator of the transfer function must not be zero")
    require_realizable(len(b) - 1, len(a) - 1)
    return b, a


def from_polynomials(
    numerators: Sequence[Any], denominators: Sequence[Any], discrete: bool
) -> Matrices:
    """Both are indexed by output and input. A column's entries with equal poles share states."""
    p, m = len(numerators), len(numerators[0])
    groups: dict[tuple[Any, ...], dict[int, Array]] = {}
    for j, i in np.ndindex(m, p):
        b, a = _entry(numerators[i][j], denominators[i][j])
        if len(b):
            groups.setdefault((j, *a), {})[i] = b
    parts, bottoms, doubts = [], [], Doubts()
    for (j, *bottom), own_tops in groups.items():
        a, *tops = cancelled([np.array(bottom), *own_tops.values()], discrete, doubts)
        bottoms.append(a)
        parts.append((list(own_tops), j, _controller_form(a, tops, discrete, doubts)))
    if doubts:
        verdict.warn(max(doubts)[1])
    n = sum(len(own[0]) for *_, own in parts)
    dtype = np.result_type(float, *(x for *_, own in parts for x in own))
    a, b, c, d = (np.zeros(shape, dtype) for shape in [(n, n), (n, m), (p, n), (p, m)])
    first = 0
    for rows, j, own in parts:
        states = slice(first, first := first + len(own[0]))
        a[states, states], b[states, j] = own[0], own[1][:, 0]
        c[rows, states], d[rows, j] = own[2], own[3][:, 0]
    return without_copies((a, b, c, d), bottoms, discrete)
