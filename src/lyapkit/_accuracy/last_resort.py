"""Finds a result in about 104 bits, and learns how far to trust it by finding it again.

After a change in the last of those bits, the difference shows the error of the computation. After
a rounding error in each entry of A and E, it shows how well the data determine the result.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lyapkit._accuracy.driver import TOLERANCE
from lyapkit._accuracy.wide import Wide
from lyapkit._accuracy.wide_forms import WideForm
from lyapkit._common import forms
from lyapkit._common.magnitudes import EPS, Array, frobenius_norm, largest_part, shifted, top_power
from lyapkit._common.result import Result

# The time grows as the cube of the order, and is about a second here.
LARGEST_ORDER = 64
# A relative change that reaches the leading digit.
NO_DIGITS = 0.1

# Relative sizes: the last place of a typical double, and that of a wide number.
_ULP, _LAST_BITS = 0.7 * EPS, EPS**2
# Rounding splits a double eigenvalue this far. One further from cancelling is never blamed.
NEAR = EPS**0.5
# Random rounding errors have a part p of their usual effect, or less, with a chance of about p.
# So there are several trials, unless the first falls short of mattering by this much.
_TRIALS, _UNLUCKY = 4, 0.003


class Side(NamedTuple):
    """A matrix or a pencil whose rows and columns are multiplied by 2**into and 2**back.

    Its eigenvalues are 2**rate times those of the given one.
    """

    a: Array
    e: Array | None
    into: Array
    back: Array
    rate: int


class Scaled(NamedTuple):
    """values * 2**powers, which need not be in range."""

    values: Array
    powers: Array | int


def near_one(matrix: Array, powers: Array | int) -> tuple[Array, int]:
    """matrix * 2**powers, over the power of two that is returned."""
    top = top_power((matrix, powers))
    return shifted(matrix, powers - top), top


def noise_like(matrix: Array, rng: "np.random.Generator") -> Array:
    """Random signs, and magnitudes between 1/2 and 1."""
    noise = rng.uniform(-0.5, 0.5, matrix.shape)
    return np.asarray(noise + np.copysign(0.5, noise))


def rounded_again(matrix: Array, rng: "np.random.Generator") -> Array:
    """The matrix after a rounding error in each entry."""
    return np.asarray(matrix + _ULP * noise_like(matrix, rng) * matrix)


class WideOperator:
    """2**power times the operator of two sides, left and right of X, or of one that is both.

    Any method may raise FloatingPointError.
    """

    def __init__(
        self, sides: list[Side], power: int, discrete: bool, *, needs_stability: bool = False
    ) -> None:
        self.sides, self.power = sides, power
        self.discrete, self._needs_stability = discrete, needs_stability
        self._found: dict[tuple[float, int], tuple[WideForm, WideForm]] = {}
        self._shift = 0.0
        a, e = self.sides[0][:2]
        if discrete and e is not None and not needs_stability:
            least = {s: np.linalg.norm(e - s * a, -2) for s in (0.0, 0.6, -0.8)}
            self._shift = 0.0 if least[0] > EPS else max(least, key=least.__getitem__)

    def _forms(self, size: float, seed: int) -> tuple[WideForm, WideForm]:
        """The forms of the two sides, after a perturbation of this size."""
        if (size, seed) not in self._found:
            self._found[size, seed] = self._reduce(size, seed)
        return self._found[size, seed]

    def form(self) -> WideForm:
        """The form of the left side, as it is given."""
        return self._forms(0, 0)[0]

    def _reduce(self, size: float, seed: int) -> tuple[WideForm, WideForm]:
        rng = np.random.default_rng(seed)

        def perturb(matrix: Array) -> Wide:
            return Wide.sum_of(matrix, size * noise_like(matrix, rng) * matrix)

        def add_own_errors(matrix: Wide) -> Wide:
            if size != _LAST_BITS:
                return matrix
            return matrix + Wide.of(size * largest_part(matrix.high) * noise_like(matrix.high, rng))

        modes = self.discrete, self._shift, add_own_errors
        found = [
            WideForm(perturb(a), None if e is None else perturb(e), *modes)
            for a, e, *_ in self.sides
        ]
        return found[0], found[-1]

    def solve(self, left: WideForm, right: WideForm, q: Array) -> Scaled:
        rows, columns = self.sides[0], self.sides[-1]
        q, power = near_one(q, np.add.outer(rows.into, columns.into))
        powers = np.add.outer(rows.back, columns.back) + (power - self.power)
        return Scaled(left.solve(right, q).high, powers)

    def eigenvalues(self, side: int) -> Array:
        """The eigenvalues at the given scale, without the noise of complex arithmetic."""
        values = shifted(self._forms(0, 0)[side].quotients(), -self.sides[side].rate)
        return np.where(abs(values.imag) <= EPS * abs(values.real), values.real, values)

    def is_stable(self, size: float = 0, seed: int = 0) -> bool:
        values = self._forms(size, seed)[0].quotients()
        return bool((abs(values) < 1 if self.discrete else values.real < 0).all())

    def _pivots(self, size: float, seed: int) -> Array:
        """The pivots relative to the norms, each eigenvalue in the nearest exact one's place."""
        sides, exact_forms = [], self._forms(0, 0)
        # Where E is nearly singular, the norm of the quotient says nothing of the others.
        unit = 1.0 if self.discrete else min(1.0, max(each.norm() for each in exact_forms)) or 1.0
        for exact, form in zip(exact_forms, self._forms(size, seed), strict=True):
            (x, y), (alpha, beta) = exact.eigenvalues(unit), form.eigenvalues(unit)
            nearest = abs(np.outer(x, beta) - np.outer(y, alpha)).argmin(1)
            sides.append((alpha[nearest], beta[nearest]))
        (alpha, beta), (gamma, delta) = sides[0], np.conj(sides[1])
        if self.discrete:
            return np.asarray(np.outer(alpha, gamma) - np.outer(beta, delta))
        return np.asarray(np.outer(alpha, delta) + np.outer(beta, gamma))

    def singular_pair(self) -> tuple[int, int] | None:
        """Where two eigenvalues cancel, or would after a rounding error in each entry."""
        pivots = self._pivots(0, 0)
        is_near = abs(pivots) <= NEAR
        for seed in range(_TRIALS * is_near.any()):
            moves = abs(self._pivots(EPS, seed) - pivots) if pivots.all() else 0
            is_lost = is_near & (moves >= abs(pivots) / 2)
            if is_lost.any():
                i, j = np.unravel_index(np.where(is_lost, abs(pivots), 1).argmin(), pivots.shape)
                return int(i), int(j)
        return None

    def find(
        self, compute: Callable[["WideOperator", WideForm, WideForm], Scaled], is_factor: bool
    ) -> Result:
        """The `Scaled` value that `compute` gives from the forms of the two sides."""
        result = compute(self, *self._forms(0, 0))
        if not np.isfinite(result.values).all():
            raise FloatingPointError("the wide result is out of range")

        def change(size: float, seed: int) -> float:
            if self._needs_stability and not self.is_stable(size, seed):
                return np.inf
            return distance(compute(self, *self._forms(size, seed)), result, is_factor)

        sensitivity = change(_ULP, 0)
        if _UNLUCKY * NO_DIGITS < sensitivity < NO_DIGITS:
            sensitivity = max(sensitivity, *(change(_ULP, seed) for seed in range(1, _TRIALS)))
        error = change(_LAST_BITS, 0)
        is_undetermined = error < TOLERANCE and sensitivity >= NO_DIGITS
        return Result(result, error, forms.UNDETERMINED if is_undetermined else 0)


def distance(x: Scaled, reference: Scaled, is_factor: bool) -> float:
    """Relative, in the Frobenius norm. A factor is judged by Rᴴ R."""
    top = top_power(reference)
    one, other = (shifted(values, powers - top) for values, powers in (x, reference))
    if is_factor:
        one, other = one.conj().T @ one, other.conj().T @ other
    difference = frobenius_norm(one - other)
    if not np.isfinite(difference):
        return np.inf
    return difference and difference / (frobenius_norm(other) or difference)
