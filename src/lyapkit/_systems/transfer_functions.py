"""State-space forms of transfer functions, which keep the coefficients as they are given."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import zip_longest
from typing import Any

import numpy as np

from lyapkit._common.magnitudes import Array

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


def _remainder(b: Array, a: Array) -> Array:
    """The numerator of b / a less its feedthrough. The subtraction cancels, so it is made exact."""
    if b[0] == 0 or np.iscomplexobj(a) or np.iscomplexobj(b):
        return np.asarray((b[1:] - b[0] / a[0] * a[1:]) / a[0])
    top, bottom = ([Fraction(x) / Fraction(a[0]) for x in each.tolist()] for each in (b, a))
    return np.array([float(x - top[0] * y) for x, y in zip(top[1:], bottom[1:], strict=True)])


def _controller_form(numerators: Sequence[Any], denominator: Any) -> _Matrices:
    """One input, and an output for each numerator."""
    a, rows = _coefficients(denominator), [_coefficients(each) for each in numerators]
    if not len(a):
        raise ValueError("the denominator of the transfer function must not be zero")
    n = len(a) - 1
    _require_proper(max(map(len, rows)) - 1, n)
    rows = [np.concatenate([np.zeros(n + 1 - len(b)), b]) for b in rows]
    companion = np.eye(n, k=-1, dtype=a.dtype)
    companion[:1] = -a[1:] / a[0]
    c = np.array([_remainder(b, a) for b in rows]).reshape(len(rows), n)
    return companion, np.eye(n, 1), c, np.array([[b[0] / a[0]] for b in rows])


def from_polynomials(numerators: Sequence[Any], denominators: Sequence[Any]) -> _Matrices:
    """Both are indexed by output and input. Entries of a column share states if their poles agree."""
    p, m = len(numerators), len(numerators[0])
    parts = []
    for j in range(m):
        groups: dict[tuple[Any, ...], list[int]] = {}
        for i in range(p):
            groups.setdefault(tuple(np.atleast_1d(denominators[i][j])), []).append(i)
        for denominator, rows in groups.items():
            parts.append((rows, j, _controller_form([numerators[i][j] for i in rows], denominator)))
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


def from_roots(zeros: Any, poles: Any, gain: Any) -> _Matrices:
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
        own_a, own_b, own_c, own_d = _controller_form([top], bottom)
        a = np.block([[a, np.zeros((len(a), len(own_a)))], [own_b @ c, own_a]])
        b, c, d = np.vstack([b, own_b @ d]), np.hstack([own_d @ c, own_c]), own_d @ d
    return a, b, c, d
