"""From what users have to stacks of float64 or complex128 matrices of the right shapes."""

import os
from contextlib import suppress
from typing import Any

import numpy as np

from lyapkit._common.magnitudes import Array
from lyapkit._core import ORDER_LIMIT

REAL, COMPLEX = np.dtype(np.float64), np.dtype(np.complex128)
# The operands, the Schur form, the result and the workspace.
_MATRICES_IN_A_SOLVE = 8


def as_stack(name: str, value: Any, vector_axis: int | None = None) -> Array:
    """An array of at least two axes. A vector gets `vector_axis`, if it may stand for a matrix."""
    if type(value) is np.ndarray and value.dtype is REAL and value.ndim > 1 and _is_usable(value):
        return value
    if hasattr(value, "toarray"):
        value = _made_dense(name, value)
    if np.any(getattr(value, "_mask", False)):
        raise ValueError(f"{name} has masked entries")
    try:
        array = np.asarray(value)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} is not a matrix: {error}") from None
    if array.ndim < 2 and array.size == 1:
        array = array.reshape(1, 1)
    elif array.ndim == 1 and vector_axis is not None:
        array = np.expand_dims(array, vector_axis)
    elif array.ndim < 2:
        raise ValueError(f"{name} must be a matrix or a stack of them, but has shape {array.shape}")
    _require_supported_size(name, array.shape)
    if array.dtype.kind not in "biufc":
        array = _from_objects(name, array)
    # A stack is converted piece by piece as it is solved, to save memory.
    return array if array.ndim > 2 else in_double_precision(array)


def _made_dense(name: str, matrix: Any) -> Any:
    advice = (
        "For a large sparse model there are lyap_lowrank and dlyap_lowrank, and lowrank=True in "
        "balanced_truncation, hankel_singular_values and h2norm"
    )
    _require_supported_size(name, matrix.shape, f". {advice}")
    needed = 8 * _MATRICES_IN_A_SOLVE * min(matrix.shape[-2:]) ** 2
    with suppress(MemoryError):
        if needed <= _physical_memory():
            return matrix.toarray()
    raise MemoryError(
        f"{name} has shape {matrix.shape}, and a dense solve would need about {needed / 2**30:.0f} "
        f"GiB. {advice}"
    )


def _physical_memory() -> float:
    with suppress(AttributeError, ValueError, OSError):
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return np.inf


def _is_usable(array: Array) -> bool:
    return array.flags.aligned and max(array.shape[-2:]) <= ORDER_LIMIT


def _require_supported_size(name: str, shape: tuple[int, ...], advice: str = "") -> None:
    if min(shape[-2:]) > ORDER_LIMIT or max(shape[-2:]) >= 2**31:
        raise ValueError(
            f"{name} has shape {shape}, but the order is limited to {ORDER_LIMIT}{advice}"
        )


def _from_objects(name: str, array: Array) -> Array:
    if array.dtype != object or any(x is None or isinstance(x, str | bytes) for x in array.flat):
        raise ValueError(f"{name} must hold numbers, not {array.dtype}")
    try:
        numbers = array.astype(COMPLEX)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must hold numbers: {error}") from None
    return numbers if numbers.imag.any() else numbers.real


def is_native(array: Array) -> bool:
    return (array.dtype == REAL or array.dtype == COMPLEX) and array.flags.aligned


def in_double_precision(array: Array) -> Array:
    """An entry beyond float64 becomes Inf. What is broadcast stays so."""
    if is_native(array):
        return array
    distinct = array[tuple(slice(None if step else 1) for step in array.strides)]
    with np.errstate(all="ignore"):
        converted = distinct.astype(COMPLEX if array.dtype.kind == "c" else REAL)
    return np.broadcast_to(converted, array.shape)


def as_flag(name: str, value: Any) -> bool:
    """slycot's letters, such as 'N', would all count as true."""
    if value is False or value is True:
        return value
    if isinstance(value, int | np.integer | np.bool_) and value in (0, 1):
        return bool(value)
    raise ValueError(f"{name} must be True or False, not {value!r}")


def as_square(name: str, value: Any, order: int | None = None) -> Array:
    array = as_stack(name, value)
    rows, columns = array.shape[-2:]
    if rows != columns:
        raise ValueError(f"{name} must be square, but has shape {array.shape}")
    if order is not None and rows != order:
        raise ValueError(f"{name} must be {order}x{order} as A is, but has shape {array.shape}")
    return array


def as_factor(name: str, value: Any, order: int, *, by_rows: bool) -> Array:
    """A B with `order` rows, or one with as many columns if it goes `by_rows`."""
    array = as_stack(name, value, vector_axis=0 if by_rows else 1)
    if array.shape[-1 if by_rows else -2] != order:
        lines = "columns" if by_rows else "rows"
        raise ValueError(f"{name} must have {order} {lines} as A has, but has shape {array.shape}")
    return array


def require_single(name: str, array: Array) -> Array:
    if array.ndim != 2:
        raise ValueError(f"{name} must be one matrix, not a stack, but has shape {array.shape}")
    require_finite(name, array)
    return array


def require_finite(name: str, array: Array, index: tuple[int, ...] = ()) -> None:
    """Check the matrix at `index`, which counts the axes that `array` is broadcast to."""
    if not index and array.ndim == 2 and np.isfinite(array).all():
        return
    own = index[len(index) - (array.ndim - 2) :]
    own = tuple(min(i, length - 1) for i, length in zip(own, array.shape, strict=False))
    matrix = in_double_precision(array[own])
    is_finite = np.isfinite(matrix)
    if not is_finite.all():
        place = (*own, *map(int, np.unravel_index(is_finite.argmin(), is_finite.shape)))
        raise ValueError(f"{name} must be finite, but {name}{list(place)} = {matrix[place[-2:]]}")
