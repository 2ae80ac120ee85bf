"""A chain of sections for given zeros and poles, as coefficients would lose the roots' accuracy.

A is upper quasi-triangular and holds the poles themselves, so no Schur form can move them.
"""

from typing import Any, NamedTuple

import numpy as np

from lyapkit._common.magnitudes import Array, shifted
from lyapkit._systems.transfer_functions.common import (
    ROUNDING,
    Matrices,
    points_near,
    require_realizable,
)


class _Section(NamedTuple):
    """One or two poles, and at most as many zeros."""

    poles: list[complex]
    zeros: list[complex]

    def matrices(self, is_real: bool) -> Matrices:
        """In Newton's form about the poles, so that only differences of roots are rounded."""
        first = self.poles[0]
        gaps = [first - zero for zero in self.zeros]
        at_first, d = complex(np.prod(gaps)), float(len(self.zeros) == len(self.poles))
        if len(self.poles) == 1:
            a, c = [[first]], [at_first]
        else:
            second = self.poles[1]
            slope = gaps[0] + (second - self.zeros[1]) if d else len(gaps)
            if first.imag:
                a = [[first.real, first.imag], [-first.imag, first.real]]
                c = [at_first.real / first.imag, slope]
            else:
                coupling = max(map(abs, [first - second, *gaps])) or abs(first) or 1
                a, c = [[first, coupling], [0, second]], [at_first / coupling, slope]
        a_, c_ = (np.real(x) if is_real else np.array(x) for x in (a, [c]))
        return a_, np.eye(len(a))[:, -1:], c_, np.array([[d]])

    def log_gains(self, points: Array) -> Array:
        """To base 2."""
        tiny = np.finfo(float).tiny
        above, below = (
            np.log2(abs(np.subtract.outer(points, roots)) + tiny).sum(axis=1)
            for roots in (self.zeros, self.poles)
        )
        return np.asarray(above - below)


def _without_common(zeros: Array, poles: Array) -> tuple[Array, Array]:
    is_kept, kept_zeros = np.ones(len(poles), bool), []
    for zero in zeros:
        gaps = np.where(is_kept, abs(poles - zero), np.inf)
        if gaps.min() <= ROUNDING * abs(zero):
            is_kept[gaps.argmin()] = False
        else:
            kept_zeros.append(zero)
    return np.array(kept_zeros, complex), poles[is_kept]


def _is_real(*roots: Array) -> bool:
    return all(np.array_equal(np.sort_complex(x), np.sort_complex(x.conj())) for x in roots)


def _grouped(roots: Array, is_real: bool) -> list[list[complex]]:
    """Conjugate pairs, and then single roots."""
    if not is_real:
        return [[root] for root in roots.tolist()]
    pairs = [[root, root.conjugate()] for root in roots[roots.imag > 0].tolist()]
    return pairs + [[root] for root in roots[roots.imag == 0].tolist()]


def _paired(zeros: Array, poles: Array, is_real: bool) -> list[_Section]:
    """Each zero joins the nearest pole that has room for it, which keeps the sections flat."""
    sections = [_Section(group, []) for group in _grouped(poles, is_real)]
    centers = np.array([section.poles[0] for section in sections])
    room = np.array([len(section.poles) for section in sections])
    groups = _grouped(zeros, is_real)
    groups.sort(key=lambda group: (-len(group), abs(centers - group[0]).min()))
    for group in groups:
        nearest = np.argsort(abs(centers - group[0]), kind="stable")
        fitting = nearest[room[nearest] >= len(group)]
        if len(fitting):
            k = fitting[0]
        else:  # a complex pair of zeros, for which only real poles are left
            k, other = nearest[room[nearest] == 1][:2]
            sections[k].poles.append(sections[other].poles.pop())
            room[k], room[other] = 2, 0
        sections[k].zeros.extend(group)
        room[k] -= len(group)
    return [section for section in sections if section.poles]


def _ordered(gains: Array) -> list[int]:
    """An order of the sections, from their logarithmic gains at some points.

    An error between two sections is as large as the peak gain before it, and grows by the peak gain
    after it. Each step takes the section that makes the product of the two least.
    """
    left, order = list(range(len(gains))), []
    before, after = np.zeros(gains.shape[1]), gains.sum(axis=0)
    while left:
        own = gains[left]
        order.append(left.pop(((before + own).max(axis=1) + (after - own).max(axis=1)).argmin()))
        before, after = before + gains[order[-1]], after - gains[order[-1]]
    return order


def from_roots(zeros: Any, poles: Any, gain: Any, discrete: bool) -> Matrices:
    zeros, poles = (np.ravel(x).astype(complex) for x in (zeros, poles))
    require_realizable(len(zeros), len(poles))
    if not all(np.isfinite(x).all() for x in (zeros, poles, gain)):
        raise ValueError("the zeros, poles and gain of the transfer function must be finite")
    gain, was_real = np.reshape(gain, (1, 1)) + 0.0, _is_real(zeros, poles)
    zeros, poles = _without_common(zeros, poles) if gain.any() else (zeros[:0], poles[:0])
    if was_real:  # a real root may have cancelled one of a pair that is real to rounding
        zeros, poles = (
            np.where(abs(x.imag) <= ROUNDING * abs(x), x.real, x) for x in (zeros, poles)
        )
    is_real, n = _is_real(zeros, poles), len(poles)
    sections, points = _paired(zeros, poles, is_real), points_near(poles, discrete)
    points = np.unique(points[points.imag >= 0] if is_real else points)
    gains = np.reshape([each.log_gains(points) for each in sections], (-1, len(points)))
    dtype = float if is_real else complex
    a, b, c, d = np.zeros((n, n), dtype), np.zeros((n, 1)), np.zeros((1, n), dtype), np.ones((1, 1))
    level, power, end = np.zeros(len(points)), 0, n
    for k in _ordered(gains):  # from the input, whose section is last in A
        own_a, own_b, own_c, own_d = sections[k].matrices(is_real)
        # Powers of two keep the peak gain up to each section near 1.
        level += gains[k]
        step = round(level.max()) - power
        own_c, own_d, power = shifted(own_c, -step), shifted(own_d, -step), power + step
        own = slice(end - len(own_a), end)
        a[own], b[own] = own_b * c, own_b * d
        c, d, end = own_d * c, own_d * d, own.start
        a[own, own], c[:, own] = own_a, own_c
    gain = shifted(gain, power)
    return a, b, gain * c, gain * d
