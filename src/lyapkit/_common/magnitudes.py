"""Norms and scalings of matrices whose entries may lie anywhere in the range of doubles."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

EPS = float(np.finfo(float).eps)
_POWER_STEPS = 8


def larger_parts(array: Array) -> Array:
    """Unlike moduli, these cannot overflow."""
    if array.dtype.kind != "c":
        return np.asarray(abs(array))
    return np.asarray(np.maximum(abs(array.real), abs(array.imag)))


def largest_part(array: Array) -> float:
    return float(larger_parts(array).max(initial=0))


def exponent(array: Array) -> int:
    """That of the largest entry, or 0 if all are zero."""
    return math.frexp(largest_part(array))[1]


def shifted(matrix: Array, powers: Array | int) -> Array:
    """matrix * 2**powers, entry by entry."""
    if not np.iscomplexobj(matrix):
        return np.asarray(np.ldexp(matrix, powers))
    return np.asarray(np.ldexp(matrix.real, powers) + 1j * np.ldexp(matrix.imag, powers))


def restored(what: str, values: Array, power: Array | int) -> Array:
    """values * 2**power, which must be finite."""
    with np.errstate(all="ignore"):
        values = shifted(values, power)
    if not np.isfinite(values).all():
        raise OverflowError(f"{what} too large for float64")
    return values


def top_power(*pairs: tuple[Array, Array | int]) -> int:
    """The largest exponent in any matrix * 2**powers, or 0 if all are zero."""
    tops = []
    for matrix, powers in pairs:
        fractions, exponents = np.frexp(larger_parts(matrix))
        if fractions.any():
            tops.append(int((exponents + powers)[fractions != 0].max()))
    return max(tops, default=0)


def frobenius_norm(matrix: Array) -> float:
    power = exponent(matrix)
    entries = shifted(matrix, -power).ravel("K")
    parts = entries.view(entries.real.dtype)
    # Unlike `norm`, `einsum` does not wake the threads of NumPy's BLAS.
    return float(np.ldexp(np.sqrt(np.einsum("i,i", parts, parts)), power))


def largest_gain(responses: Array) -> float:
    """The largest singular value of a matrix or a stack. NaN or Inf makes it infinite."""
    if not np.isfinite(responses).all():
        return np.inf
    return float(np.linalg.svd(responses, compute_uv=False).max(initial=0))


def spectral_norm(matrix: Array) -> float:
    """An estimate from below, by the power method from the longest row."""
    if not matrix.any():
        return 0.0
    power = exponent(matrix)
    matrix = shifted(matrix, -power)
    row = matrix[np.linalg.norm(matrix, axis=1).argmax()]
    for _ in range(_POWER_STEPS):
        column = matrix @ (row.conj() / np.linalg.norm(row))
        row = column.conj() @ matrix
    return float(np.ldexp(np.linalg.norm(column), power))
