"""The many ways to hand over a matrix, good and bad."""

import numpy as np
import scipy.sparse

from properties.matrices import flag, generator, rarely
from properties.wide import narrow

_REAL = [">f8", "f4", ">f4", "f2", "g", "O", "i8", ">i4", "i1", "u1", "u8", "?", "c16"]
_COMPLEX = [">c16", "c8", "G", "O"]


def _with_dtype(random, matrix):
    if not rarely(random, 5):
        return narrow(matrix)
    dtype = np.dtype(random.choice(_COMPLEX if np.iscomplexobj(matrix) else _REAL))
    if dtype.kind == "O":
        return narrow(matrix).astype(object)
    if dtype.kind in "iu":
        limits = np.iinfo(dtype)
        return np.clip(np.round(4 * matrix), limits.min, limits.max).astype(dtype)
    if dtype.kind != "b" and abs(matrix).max(initial=0) > np.finfo(dtype).max:
        return narrow(matrix)
    return matrix.astype(dtype)


def _spaced(array):
    view = np.ones([2 * length + 1 for length in array.shape], array.dtype)
    view = view[(slice(1, None, 2),) * array.ndim]
    view[...] = array
    return view


def _unaligned(array):
    if array.dtype == object:
        return array
    records = np.zeros(array.shape, [("padding", "u1"), ("entry", array.dtype)])
    records["entry"] = array
    return records["entry"]


def _read_only(array):
    array = np.asfortranarray(array)
    array.flags.writeable = False
    return array


def _sparse(array):
    is_supported = array.ndim == 2 and array.dtype.isnative and array.dtype.char not in "eO"
    return scipy.sparse.csr_array(array) if is_supported else array


_LAYOUTS = {
    "rows": np.ascontiguousarray,
    "columns": np.asfortranarray,
    "reversed": lambda array: np.flip(np.flip(array).copy()),
    "upside down": lambda array: np.flip(np.flip(array, 0).copy(order="F"), 0),
    "spaced": _spaced,
    "repeated": lambda array: np.broadcast_to(array[:1], array.shape),
    "unaligned": _unaligned,
    "read-only": _read_only,
    "list": lambda array: array.tolist() if array.size else array,
    "matrix": lambda array: array.view(np.matrix) if array.ndim == 2 else array,
    "sparse": _sparse,
}


def stored(random, matrix, *, sparse=True):
    """The matrix in some dtype and layout. That can change its values, so read them back."""
    if matrix is None:
        return None
    array = _with_dtype(random, matrix)
    layout = random.choice(["rows", "columns"] * 4 + list(_LAYOUTS))
    return _LAYOUTS[layout](array) if array.ndim and (sparse or layout != "sparse") else array


def values(argument):
    """What an argument holds, in double precision."""
    array = np.asarray(argument.toarray() if hasattr(argument, "toarray") else argument)
    if array.dtype == object:
        array = array.astype(complex)
        return array if array.imag.any() else array.real
    return narrow(array)


def spoil_one(random, matrices):
    """Now and then, give one of the named matrices any shape, or an entry that is not finite."""
    if not rarely(random, 10):
        return matrices
    name = random.choice([name for name, matrix in matrices.items() if matrix is not None])
    matrix = matrices[name].copy()
    if flag(random):
        lengths = [1, 2, 0, 3, *matrix.shape]
        shape = [random.choice(lengths) for _ in range(random.choice([2, 1, 0, 3, 4]))]
        matrix = np.resize(matrix, shape)
    elif matrix.size:
        matrix.flat[generator(random).integers(matrix.size)] = random.choice(
            [np.nan, np.inf, -np.inf]
        )
    return matrices | {name: matrix}


def arguments(random, *, sparse=True, **matrices):
    with np.errstate(all="ignore"):
        spoilt = spoil_one(random, matrices)
        return {name: stored(random, matrix, sparse=sparse) for name, matrix in spoilt.items()}
