"""Fortran arrays with guard values on every side."""

import numpy as np

# Finite and moderate: adding to NaN or to a huge value would leave the guard as it was.
GUARD = -12345.678
_MARGIN = 256


class Guarded:
    """A copy of `values` in column order, with `padding` guard rows and a margin at each end."""

    def __init__(self, values, *, padding=0, guard=GUARD, dtype=np.float64):
        values = np.asarray(values)
        rows, columns = values.shape if values.ndim == 2 else (values.size, 1)
        self.leading = max(1, rows) + padding
        self._buffer = np.full(self.leading * columns + 2 * _MARGIN, guard).astype(dtype)
        self._guard_bytes = self._buffer.tobytes()
        self._body = self._buffer[_MARGIN:-_MARGIN].reshape((self.leading, columns), order="F")
        self._inside = self._body[:rows]
        self._inside[...] = values.reshape(rows, columns)
        self._shape = values.shape
        self.address = self._buffer.ctypes.data + _MARGIN * self._buffer.itemsize

    @property
    def values(self):
        return self._inside.copy().reshape(self._shape)

    def intact(self):
        """Whether everything outside the array still has its first bit pattern."""
        inside = self._inside.copy()
        self._inside[...] = np.frombuffer(self._guard_bytes, self._buffer.dtype, count=1)[0]
        unchanged = self._buffer.tobytes() == self._guard_bytes
        self._inside[...] = inside
        return unchanged


def nan_below(matrix, diagonal):
    """A copy with NaN below the given diagonal: 0 keeps a triangle, -1 a Hessenberg matrix."""
    return np.where(np.tri(*matrix.shape, diagonal - 1, dtype=bool), np.nan, matrix)
