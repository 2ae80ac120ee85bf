"""The peak gain of a system in Schur form, by the level sets of Boyd, Balakrishnan, Bruinsma and
Steinbuch (1990).

A local search finds a peak. The imaginary eigenvalues of a Hamiltonian matrix are the frequencies
at which the gain crosses that level, and the search goes on between them until there are none.
"""

import math
from typing import NamedTuple

import numpy as np

from lyapkit import _core
from lyapkit._common.magnitudes import EPS, Array, exponent, shifted
from lyapkit._common.progress import Report, part
from lyapkit._systems.schur_system import SchurSystem, margins

# The level is set this far above the peak that is known.
_ABOVE = 2e-10
# Rounding moves eigenvalues off the axis, so all within this angle of it are tried.
_NEAR_THE_AXIS = 1e-2
# The search starts from the poles nearest to the boundary, up to this many.
_MOST_POLES = 32
# Each level is a higher peak than the last, and the first is nearly always the highest.
_MOST_LEVELS = 30


class Peak(NamedTuple):
    """The frequency is an angle in discrete time. `rivals` are those of other gains near it."""

    gain: float
    frequency: float
    error: float
    rivals: Array


def largest_singular_value(matrix: Array) -> float:
    return float(np.linalg.svd(matrix, compute_uv=False)[0]) if matrix.any() else 0.0


def point_at(frequency: Array | float, discrete: bool) -> Array:
    return np.asarray(np.exp(1j * frequency) if discrete else 1j * frequency)


class _Search:
    """The gains are in units of 2**power, and continuous frequencies in units of 2**rate."""

    def __init__(self, system: SchurSystem) -> None:
        a, b, c, d, *_ = system.model
        self.system, self.discrete = system, system.model.discrete
        self.rate = 0 if self.discrete else exponent(a)
        of_b, of_c = exponent(b), exponent(c)
        self.power = of_b + of_c - self.rate
        if d.any():
            self.power = max(self.power, exponent(d))
        of_b = self.power + self.rate - of_c
        dtype = np.result_type(a, b, c, d)
        self.a, self.b, self.c, self.d = (
            np.asfortranarray(shifted(x, -power), dtype)
            for x, power in [(a, self.rate), (b, of_b), (c, of_c), (d, self.power)]
        )
        self.poles = system.poles * 2.0**-self.rate
        self.is_real = dtype.kind != "c"

    def highest(self, frequencies: Array) -> Array:
        """Rows of a frequency, a step and a gain. The highest gain is at a peak."""
        points = np.empty((len(frequencies), 3), order="F")
        points[:, 0] = frequencies
        points[:, 1] = abs(point_at(frequencies, self.discrete)[:, None] - self.poles).min(1) / 4
        _core.find_peak(self.a, self.b, self.c, self.d, self.discrete, points)
        return points

    def first_frequencies(self) -> Array:
        poles = self.poles[self.poles.imag >= 0] if self.is_real else self.poles
        sizes = abs(poles)
        if self.discrete:
            own, ends = np.angle(poles), [0, np.pi, 1]
        else:
            # No zero of a filter lies at these multiples, as one may at a pole's own frequency.
            own, ends = poles.imag, [0, 0.731 * sizes.min(), 0.731 * sizes.max()]
        if len(poles) > _MOST_POLES:
            dampings = abs(margins(poles, self.discrete)) / (1 if self.discrete else sizes)
            own = own[dampings.argsort()[:_MOST_POLES]]
        return np.concatenate([ends, own[own != 0]])

    def continuous(self) -> tuple[Array, Array, Array, Array, int]:
        """The same gains in continuous time, and the end of the real axis that stands for s = 0."""
        if not self.discrete:
            return self.a, self.b, self.c, self.d, 1
        end = 1 if abs(self.poles + 1).min() >= min(0.1, abs(self.poles - 1).min()) else -1
        one = np.eye(len(self.a))
        inverse = np.linalg.inv(end * self.a + one)
        b, c = inverse @ (end * self.b), self.c @ inverse
        return inverse @ (end * self.a - one), 2 * b, c, self.d - self.c @ b, end

    def crossings(self, level: float, report: Report) -> Array:
        """Frequencies of which one is above the level if any is."""
        a, b, c, d, end = self.continuous()
        n, unit = len(a), level**-0.5
        b, c, d = unit * b, unit * c, d / level
        h = np.empty((2 * n, 2 * n), a.dtype, order="F")
        if d.any():
            weighted = np.linalg.solve(
                np.eye(d.shape[1]) - d.conj().T @ d, np.hstack([b.conj().T, d.conj().T @ c])
            )
            h[:n, :n], h[:n, n:] = a + b @ weighted[:, n:], b @ weighted[:, :n]
            h[n:, :n] = -c.conj().T @ (c + d @ weighted[:, n:])
        else:
            h[:n, :n], h[:n, n:], h[n:, :n] = a, b @ b.conj().T, -c.conj().T @ c
        h[n:, n:] = -h[:n, :n].conj().T
        values = _core.find_eigenvalues(h, report) if np.isfinite(h).all() else None
        if values is None:
            raise np.linalg.LinAlgError("the eigenvalues of the Hamiltonian matrix were not found")
        real, imaginary = abs(values[:, 0]), values[:, 1]
        is_near = real <= _NEAR_THE_AXIS * abs(imaginary) + 1e4 * EPS * abs(values).max()
        found = imaginary[is_near]
        if not len(found):
            return np.zeros(0)
        found = np.unique(np.append(abs(found), 0) if self.is_real else found)
        found = np.concatenate([(found[1:] + found[:-1]) / 2, 2 * found[[0, -1]]])
        return np.asarray(2 * np.arctan(found) + np.pi * (end < 0) if self.discrete else found)

    def error(self, frequency: float, gain: float) -> float:
        """A first-order bound on the relative effect of the rounding in the Schur form."""
        shift = point_at(frequency, self.discrete) * np.eye(len(self.a)) - self.a
        inverse = np.linalg.inv(shift)
        if self.system.form is None:
            x, y = abs(inverse @ self.b), abs(self.c @ inverse)
            a = abs(self.a)
            if not self.discrete:  # the two parts of a pole are rounded apart
                np.fill_diagonal(a, abs(self.a.diagonal().real))
            moved = float(np.linalg.norm(y @ a @ x + abs(self.c) @ x + y @ abs(self.b)))
        else:
            of_x, of_y, of_a, of_b, of_c = (
                math.sqrt(np.vdot(each, each).real)
                for each in (inverse @ self.b, self.c @ inverse, self.a, self.b, self.c)
            )
            moved = self.system.distortion * (of_y * of_a * of_x + of_c * of_x + of_y * of_b)
        return float(4 * EPS * moved / gain)


def find_peak(system: SchurSystem, report: Report = None) -> Peak:
    """No pole may lie on the boundary, and no matrix be empty."""
    search = _Search(system)
    points = search.highest(search.first_frequencies())
    frequency, _, gain = points[points[:, 2].argmax()].tolist()
    if not search.discrete and (limit := largest_singular_value(search.d)) > gain * (1 - 8 * EPS):
        is_flat = points[0, 2] >= limit * (1 - 8 * EPS)
        frequency, gain = 0.0 if is_flat else math.inf, limit
    for count in range(_MOST_LEVELS if 0 < gain < 1e300 else 0):
        own = part(report, 1 - 0.2**count, 1 - 0.2 ** (count + 1))
        if not len(frequencies := search.crossings(gain * (1 + _ABOVE), own)):
            break
        points = np.vstack([search.highest(frequencies), points])
        best, before = points[points[:, 2].argmax()].tolist(), gain
        if best[2] > gain * (1 + 8 * EPS):
            frequency, _, gain = best
        if gain <= before * (1 + _ABOVE / 2):
            break
    error = math.inf if gain >= 1e300 else 0.0
    if 0 < gain < 1e300 and frequency < math.inf:
        error = search.error(frequency, gain)
    rivals = points[points[:, 2] > gain / 2]
    rivals = rivals[np.argsort(-rivals[:, 2]), 0] * 2.0**search.rate
    gain = float(np.ldexp(gain, search.power))
    return Peak(gain, frequency * 2.0**search.rate, error if gain < math.inf else math.inf, rivals)
