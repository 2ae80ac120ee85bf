"""A tall factor Z that grows by columns, its compression, and its true residual."""

from collections.abc import Iterator

import numpy as np

from lyapkit._common.magnitudes import Array
from lyapkit._low_rank.pencil import Pencil, row_blocks
from lyapkit._low_rank.sparse import triangular_factor

# A factor has room for this many columns, and half as many as it holds, before it is compressed.
_SPARE_COLUMNS = 256
# At a large order it has fewer, within this many entries, so that memory follows the rank.
_SPARE_ENTRIES, _LEAST_SPARE_COLUMNS = 2**24, 16
_COLUMN_GROUP = 16


class Factor:
    """Columns that are not yet written take address space, but no memory."""

    def __init__(self, pencil: Pencil) -> None:
        self._pencil = pencil
        self._storage: Array = np.empty((pencil.order, 0), pencil.a.dtype)
        self._count = 0

    @property
    def columns(self) -> Array:
        return self._storage[:, : self._count]

    def has_room(self, count: int) -> bool:
        return bool(self._count + count <= self._storage.shape[1])

    def make_room(self, count: int) -> None:
        spare = min(max(_SPARE_COLUMNS, 4 * count), _SPARE_ENTRIES // self._pencil.order)
        capacity = self._count * 3 // 2 + max(spare, _LEAST_SPARE_COLUMNS, count)
        storage = np.empty((self._pencil.order, capacity), self._storage.dtype, order="F")
        storage[:, : self._count] = self.columns
        self._storage = storage

    def append(self, block: Array) -> None:
        self._storage[:, self._count : self._count + block.shape[1]] = block
        self._count += block.shape[1]

    def compress(self, allowance: float) -> None:
        """Make the columns orthogonal, and drop those that change the residual by `allowance`."""
        if not self._count:
            return
        z, blocks = self.columns, row_blocks(self._pencil.order)
        self._pencil.budget.spend_on_basis(*z.shape)
        r = _tall_triangular_factor(z[rows] for rows in blocks)
        rotation = np.linalg.svd(r, full_matrices=False)[2].conj().T
        self._count = rotation.shape[1]
        # Unlike U Σ, Z V has small errors in each row, whatever the units of the states are.
        for rows in blocks:
            z[rows, : self._count] = (rotation.T @ z[rows].T).T
        # A short column may still matter if A amplifies it, so singular values cannot decide.
        while self._count:
            tail = np.ascontiguousarray(self.columns[:, -_COLUMN_GROUP:])
            images = self._pencil.a @ tail, self._pencil.times_e(tail)
            changes = 2 * np.prod([np.linalg.norm(image, axis=0) for image in images], axis=0)
            dropped = int(np.count_nonzero(changes[::-1].cumsum() <= allowance))
            self._count -= dropped
            allowance -= changes.sum()
            if dropped < len(changes):
                break


def relative_residual(pencil: Pencil, z: Array, b: Array) -> float:
    """‖a Z Zᴴ eᴴ + e Z Zᴴ aᴴ + b bᴴ‖ / ‖b bᴴ‖, the larger in the 2-norm and Frobenius norm."""
    r = _tall_triangular_factor(np.hstack([b[rows], az, ez]) for rows, az, ez in pencil.products(z))
    of_b, of_az, of_ez = np.split(r, [b.shape[1], b.shape[1] + z.shape[1]], axis=1)
    half, right_side = of_az @ of_ez.conj().T, of_b @ of_b.conj().T
    residual = np.linalg.eigvalsh(half + half.conj().T + right_side)
    scale = np.linalg.svd(of_b, compute_uv=False) ** 2
    return max(float(np.linalg.norm(residual, p) / np.linalg.norm(scale, p)) for p in (2, np.inf))


def _tall_triangular_factor(blocks: Iterator[Array]) -> Array:
    """The R of the matrix that has these blocks of rows."""
    r = triangular_factor(next(blocks))
    for block in blocks:
        r = triangular_factor(np.vstack([r, block]))
    return r
