"""Matrices in about twice the working precision."""

from typing import Any

import numpy as np

from lyapkit import _core
from lyapkit._common.magnitudes import Array, shifted


class Wide:
    """The unevaluated sum of two matrices. `high` is that sum, rounded."""

    def __init__(self, high: Array, low: Array) -> None:
        self.high, self.low = high, low

    @staticmethod
    def of(matrix: Array) -> "Wide":
        return Wide(matrix, np.zeros_like(matrix))

    @staticmethod
    def sum_of(x: Array, y: Array) -> "Wide":
        """Knuth's two-sum keeps what the addition rounds away."""
        # Python looks for Ctrl-C after a call, but not after an operator.
        high = np.add(x, y)
        taken = np.subtract(high, x)
        return Wide(high, np.add(np.subtract(x, high - taken), np.subtract(y, taken)))

    @staticmethod
    def unpacked(array: Array) -> "Wide":
        return Wide(array[0], array[1])

    def packed(self) -> Array:
        """A new array, as the extension's wide routines take it."""
        return np.array([self.high, self.low], complex, order="F")

    def adjoint(self) -> "Wide":
        return Wide(self.high.conj().T, self.low.conj().T)

    def shifted(self, powers: Array | int) -> "Wide":
        return Wide(shifted(self.high, powers), shifted(self.low, powers))

    def __getitem__(self, index: Any) -> "Wide":
        return Wide(self.high[index], self.low[index])

    def __neg__(self) -> "Wide":
        return Wide(-self.high, -self.low)

    def __add__(self, other: "Wide") -> "Wide":
        total = Wide.sum_of(self.high, other.high)
        return Wide.sum_of(total.high, total.low + (self.low + other.low))

    def __matmul__(self, other: "Wide") -> "Wide":
        dtype = np.result_type(self.high, other.high)
        parts = [np.asfortranarray(x, dtype) for x in (self.high, self.low, other.high, other.low)]
        high, low = (np.zeros((len(self.high), other.high.shape[1]), dtype, "F") for _ in range(2))
        _core.precise_product(parts[0], parts[1], parts[2], parts[3], high, low)
        return Wide.sum_of(high, low)


def _sandwich(left: Array | None, x: Wide, right: Array | None) -> Wide:
    """left X rightᴴ, where None is the identity. The zeros of a right operand cost nothing."""
    if right is not None:
        x = x @ Wide.of(right.conj().T)
    return x if left is None else (x.adjoint() @ Wide.of(left.conj().T)).adjoint()


def precise_residual(a: Array, e: Array | None, q: Wide, x: Wide, discrete: bool) -> Array:
    """A X Eᴴ + E X Aᴴ + Q, or A X Aᴴ − E X Eᴴ + Q, rounded once. None is the identity."""
    first = _sandwich(a, x, a if discrete else e)
    if discrete:
        second = _sandwich(e, -x, e)
    elif all(np.array_equal(part, part.conj().T) for part in (x.high, x.low)):
        second = first.adjoint()
    else:
        second = _sandwich(e, x, a)
    return (first + second + q).high
