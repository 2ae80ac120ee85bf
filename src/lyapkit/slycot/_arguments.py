"""The uncommon conversions of arguments, and the errors for bad ones.

The extension reads float64 arrays, `str` modes and `int` sizes itself, and comes here for the
rest. A `position` is the argument's place in the Fortran call.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lyapkit.slycot.exceptions import SlycotParameterError


def _refusal(position: int, message: str) -> SlycotParameterError:
    return SlycotParameterError(message, -position)


def mode_text(value: object) -> str:
    """The text of a mode, which is empty if the value holds none."""
    if isinstance(value, bytes):
        return value.decode("latin-1")
    return "".join(value) if isinstance(value, str) else ""


def illegal_mode(name: str, position: int, value: object, letters: str) -> SlycotParameterError:
    *others, last = map(repr, letters)
    return _refusal(position, f"{name} must be {', '.join(others)} or {last}, not {value!r}")


def whole_number(name: str, position: int, value: Any) -> int:
    try:
        if int(value) == value:
            return int(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise _refusal(position, f"{name} must be an integer, not {value!r}")


def real_number(name: str, position: int, value: Any) -> float:
    try:
        if not np.isnan(number := float(value)):
            return number
    except (TypeError, ValueError):
        pass
    raise _refusal(position, f"{name} must be a real number, not {value!r}")


def tolerance_argument(name: str, position: int, value: Any) -> float:
    """None asks for the default, as 0 does."""
    return 0.0 if value is None else real_number(name, position, value)


def negative_size(name: str, position: int, size: int) -> SlycotParameterError:
    return _refusal(position, f"{name} must not be negative, but is {size}")


def size_too_large(name: str, position: int, size: int, largest: int) -> SlycotParameterError:
    return _refusal(
        position, f"{name} is {size}, but 32-bit workspace lengths allow at most {largest}"
    )


def workspace_too_large(position: int, n: int, length: float) -> SlycotParameterError:
    return _refusal(
        position,
        f"this equation of order n = {n} needs a workspace of {length:.0f} numbers, "
        f"but 32-bit workspace lengths allow at most {2**31 - 1}",
    )


def check_ldwork(position: int, ldwork: Any, minimum: int) -> None:
    """Refuse what SLICOT would. The value has no other effect: the best length is always used."""
    try:
        length = int(ldwork)
    except (TypeError, ValueError, OverflowError):
        raise _refusal(position, f"ldwork must be an integer or None, not {ldwork!r}") from None
    if length < minimum and length != -1:
        raise _refusal(position, f"ldwork must be at least {minimum}, but is {length}")


def as_matrix(name: str, position: int, value: object, shape: tuple[int, int]) -> NDArray[Any]:
    """A two-dimensional array of any dtype, which is not copied. A vector may fill `shape`."""
    try:
        array = np.asarray(value)
    except (TypeError, ValueError) as error:
        raise _refusal(position, f"{name} is not a matrix: {error}") from None
    if array.dtype == object and array.ndim == 0 and not hasattr(array.item(), "__float__"):
        raise _refusal(position, f"{name} must be a dense matrix, not {type(value).__name__}")
    if array.ndim == 1 and 0 <= min(shape) <= 1 and array.size == shape[0] * shape[1]:
        return array.reshape(shape)
    if array.ndim < 2 and array.size <= 1:
        return array.reshape(array.size, array.size)
    if array.ndim < 2 or any(length != 1 for length in array.shape[2:]):
        raise _refusal(position, f"{name} must be a matrix, but has shape {array.shape}")
    return array.reshape(array.shape[:2])


def _entries_read(mask: NDArray[np.bool_], part: str) -> NDArray[np.bool_]:
    if part == "lower":
        return np.tril(mask)
    if part in ("upper", "hessenberg"):
        return np.triu(mask, -1 if part == "hessenberg" else 0)
    return mask


def to_float64(name: str, position: int, matrix: NDArray[Any], part: str) -> NDArray[np.float64]:
    """An aligned float64 copy. The entries that are read, or handed back whole, must be real."""
    if matrix.dtype.kind in "mMV":
        raise _refusal(position, f"{name} must hold real numbers, not {matrix.dtype}")
    try:
        # An entry beyond float64 becomes Inf, and is refused as such if it is read.
        with np.errstate(all="ignore"):
            numbers = matrix.astype(np.complex128) if matrix.dtype == object else matrix
            real = np.array(numbers.real, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise _refusal(position, f"{name} must hold real numbers: {error}") from None
    if numbers.dtype.kind == "c":
        not_real = _entries_read(numbers.imag != 0, part)
        if not_real.any():
            i, j = np.unravel_index(not_real.argmax(), not_real.shape)
            raise _refusal(position, f"{name} must be real, but {name}[{i}, {j}] = {numbers[i, j]}")
    return real


def not_square(name: str, position: int, matrix: NDArray[Any]) -> SlycotParameterError:
    return _refusal(position, f"{name} must be square, but has shape {matrix.shape}")


def wrong_shape(
    name: str, position: int, matrix: NDArray[Any], expected: tuple[int, int]
) -> SlycotParameterError:
    return _refusal(position, f"{name} must have shape {expected}, but has shape {matrix.shape}")


def wrong_factor_shape(
    position: int, matrix: NDArray[Any], n: int, m: int, transposed: bool
) -> SlycotParameterError:
    exact = (n, m) if transposed else (m, n)
    padded = f" or {(n, n)}" if m < n else ""
    return _refusal(
        position,
        f"B must have shape {exact}{padded} for n = {n}, m = {m} and "
        f"trans='{'T' if transposed else 'N'}', but has shape {matrix.shape}",
    )


def not_finite(name: str, position: int, i: int, j: int, value: float) -> SlycotParameterError:
    return _refusal(position, f"{name} must be finite, but {name}[{i}, {j}] = {value}")


def too_large_for_slicot(
    name: str, position: int, largest: float, limit: float
) -> SlycotParameterError:
    return _refusal(
        position,
        f"{name} has an entry of magnitude {largest}, but above {limit:g} the system's SLICOT "
        "can crash on this equation",
    )


def not_triangular(name: str, position: int, i: int, j: int, value: float) -> SlycotParameterError:
    return _refusal(
        position, f"fact='F' needs an upper triangular {name}, but {name}[{i}, {j}] = {value}"
    )


def below_subdiagonal(name: str, i: int, j: int, value: float) -> str:
    return f"{name}[{i}, {j}] = {value} lies below the subdiagonal"


def block_too_large(name: str, j: int) -> str:
    return (
        f"{name}[{j + 1}, {j}] and {name}[{j + 2}, {j + 1}] are both non-zero, "
        "which makes a diagonal block larger than 2x2"
    )
