"""State-space forms of transfer functions, as near to the given coefficients as can be."""

import math
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from lyapkit._accuracy import verdict
from lyapkit._accuracy.driver import TOLERANCE
from lyapkit._common.magnitudes import EPS, Array

_Matrices = tuple[Array, Array, Array, Array]


def _coefficients(polynomial: Any) -> Array:
    values = np.trim_zeros(np.atleast_1d(polynomial) + 0.0, "f")
    if not np.isfinite(values).all():
        raise ValueError("the coefficients of the transfer function must be finite")
    return np.asarray(values)


def _require_proper(zeros: int, poles: int) -> None:
    if zeros > poles:
        raise ValueError(
            f"the transfer function must be proper, but has {zeros} zeros and {poles} poles"
        )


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


def _best_rounded(a: Array, numerators: list[Array], discrete: bool) -> _Rounded:
    """Where the poles of a digital filter cluster, one rounding of its coefficients can change it
    by a percent. Powers about the cluster's center do not suffer so.
    """
    roots = np.roots(a).astype(complex)
    rates = abs(np.log(roots[roots != 0]) if discrete else roots)
    # The points are near the poles, but not near an integrator, which has no finite gain.
    rates = 1.01 * rates[rates > (EPS ** (1 / 3) if discrete else 0)]
    points = np.exp(1j * np.append(rates, [1, np.pi])) if discrete else 1j * rates
    best = _rounded(a, numerators, 0, points)
    if discrete and best.error > 1e3 * EPS:
        other = _rounded(a, numerators, float(roots.real.mean()), points)
        best = min(best, other, key=lambda each: each.error)
    if best.error > 10 * TOLERANCE:
        verdict.warn(verdict.inaccurate(best.error, "the state-space form"))
    return best


def _controller_form(numerators: Sequence[Any], denominator: Any, discrete: bool) -> _Matrices:
    """One input, and an output for each numerator."""
    a, tops = _coefficients(denominator), [_coefficients(each) for each in numerators]
    if not len(a):
        raise ValueError("the denominator of the transfer function must not be zero")
    n = len(a) - 1
    _require_proper(max(map(len, tops)) - 1, n)
    tops = [np.concatenate([np.zeros(n + 1 - len(b)), b]) for b in tops]
    d, center = np.array(tops)[:, :1] / a[0], 0.0
    rows = np.vstack([a, tops - d * a]) / a[0]
    if n and (a[0] != 1 or d.any()) and not np.iscomplexobj(rows):
        with np.errstate(all="ignore"):
            rows, center, _ = _best_rounded(a, tops, discrete)
    companion = np.eye(n, k=-1, dtype=rows.dtype)
    companion[:1] = -rows[0, 1:]
    return companion + center * np.eye(n), np.eye(n, 1), rows[1:, 1:], d


def _at_dc(polynomial: Array, discrete: bool) -> complex:
    terms = polynomial if discrete else polynomial[-1:]
    return complex(math.fsum(terms.real), math.fsum(terms.imag))


def _without_cancelled_integrators(b: Any, a: Any, discrete: bool) -> tuple[Array, Array]:
    """A product such as s / (s + 2) · 1 / s keeps both factors, and would count as unstable."""
    b, a = _coefficients(b), _coefficients(a)
    while all(len(x) > 1 and not _at_dc(x, discrete) for x in (b, a)):
        b, a = ((x.cumsum() if discrete else x)[:-1] for x in (b, a))
    return b, a


def from_polynomials(
    numerators: Sequence[Any], denominators: Sequence[Any], discrete: bool
) -> _Matrices:
    """Both are indexed by output and input. A column's entries with equal poles share states."""
    p, m = len(numerators), len(numerators[0])
    parts = []
    for j in range(m):
        groups: dict[tuple[Any, ...], dict[int, Array]] = {}
        for i in range(p):
            b, a = _without_cancelled_integrators(numerators[i][j], denominators[i][j], discrete)
            groups.setdefault(tuple(a), {})[i] = b
        for bottom, tops in groups.items():
            parts.append((list(tops), j, _controller_form(list(tops.values()), bottom, discrete)))
    n = sum(len(own[0]) for *_, own in parts)
    dtype = np.result_type(*(x for *_, own in parts for x in own))
    a, b, c, d = (np.zeros(shape, dtype) for shape in [(n, n), (n, m), (p, n), (p, m)])
    first = 0
    for rows, j, own in parts:
        states = slice(first, first := first + len(own[0]))
        a[states, states], b[states, j] = own[0], own[1][:, 0]
        c[rows, states], d[rows, j] = own[2], own[3][:, 0]
    return a, b, c, d


def _sections(roots: Array, is_real: bool) -> list[Array]:
    """Factors of degree 2 and a last one of degree 1, or for a complex system all of degree 1."""
    if not is_real:
        return [np.array([1, -root]) for root in roots]
    reals = np.sort(roots[roots.imag == 0].real)
    pairs = [np.array([1, -2 * z.real, z.real**2 + z.imag**2]) for z in roots[roots.imag > 0]]
    return pairs + [np.poly(reals[k : k + 2]) for k in range(0, len(reals), 2)]


def from_roots(zeros: Any, poles: Any, gain: Any, discrete: bool) -> _Matrices:
    """A chain of sections, as the coefficients of the whole would lose the roots' accuracy."""
    zeros, poles = (np.sort_complex(np.ravel(x)) for x in (zeros, poles))
    _require_proper(len(zeros), len(poles))
    is_real = all(np.array_equal(x, np.sort_complex(x.conj())) for x in (zeros, poles))
    a, b, c, d = (
        np.zeros((0, 0)),
        np.zeros((0, 1)),
        np.zeros((1, 0)),
        np.reshape(gain, (1, 1)) + 0.0,
    )
    for top, bottom in zip_longest(*(_sections(x, is_real) for x in (zeros, poles)), fillvalue=1):
        own_a, own_b, own_c, own_d = _controller_form([top], bottom, discrete)
        a = np.block([[a, np.zeros((len(a), len(own_a)))], [own_b @ c, own_a]])
        b, c, d = np.vstack([b, own_b @ d]), np.hstack([own_d @ c, own_c]), own_d @ d
    return a, b, c, d
