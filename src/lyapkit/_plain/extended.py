"""Matrix products in about twice the working precision, from ordinary ones that do not round
(Ozaki, Ogita, Oishi and Rump 2012)."""

from typing import NamedTuple

import numpy as np

from lyapkit._magnitudes import Array
from lyapkit._plain.strips import matmul


class Extended(NamedTuple):
    """The unevaluated sum of two matrices."""

    high: Array
    low: Array

    def adjoint(self) -> "Extended":
        return Extended(self.high.conj().T, self.low.conj().T)


def add(total: Extended, term: Array) -> Extended:
    """Knuth's two-sum keeps what the addition rounds away."""
    # Python looks for Ctrl-C after a call, but not after an operator.
    high = np.add(total.high, term)
    taken = np.subtract(high, total.high)
    lost = np.subtract(high, taken)
    np.subtract(total.high, lost, out=lost)
    np.add(lost, np.subtract(term, taken, out=taken), out=lost)
    return Extended(high, np.add(total.low, lost, out=lost))


def _exponents(matrix: Array, axis: int) -> Array:
    return np.asarray(np.frexp(abs(matrix).max(axis=axis, keepdims=True))[1])


def _slices(matrix: Array, bits: int) -> tuple[Array, Array, Array]:
    """For entries below 1: the first `bits` bits, the next as many, and the rest."""
    first = np.rint(matrix * 2.0**bits) * 2.0**-bits
    rest = matrix - first
    second = np.rint(rest * 4.0**bits) * 4.0**-bits
    return first, second, rest - second


def _real_product(a: Array, b: Array) -> Extended:
    # Each column of a is matched with its row of b, or mixed units would waste the slices' bits.
    inner = (_exponents(b, 1).T - _exponents(a, 0)) // 2
    a, b = np.ldexp(a, inner), np.ldexp(b, -inner.T)
    rows, columns = _exponents(a, 1), _exponents(b, 0)
    a, b = np.ldexp(a, -rows), np.ldexp(b, -columns)
    bits = (52 - len(b).bit_length()) // 2
    (a1, a2, a3), (b1, b2, b3) = _slices(a, bits), _slices(b, bits)
    total = Extended(matmul(a1, b1), matmul(a1, b3) + matmul(a2, b2 + b3) + matmul(a3, b))
    total = add(add(total, matmul(a1, b2)), matmul(a2, b1))
    high, low = add(Extended(total.high, np.zeros_like(total.low)), total.low)
    return Extended(np.ldexp(high, rows + columns), np.ldexp(low, rows + columns))


def product(a: Array, b: Extended) -> Extended:
    if np.iscomplexobj(a) or np.iscomplexobj(b.high):
        parts = np.vstack([b.high.real, b.high.imag])
        real = _real_product(np.hstack([a.real, -a.imag]), parts)
        imaginary = _real_product(np.hstack([a.imag, a.real]), parts)
        high, low = real.high + 1j * imaginary.high, real.low + 1j * imaginary.low
    else:
        high, low = _real_product(a, b.high)
    return Extended(high, low + matmul(a, b.low) if b.low.any() else low)
