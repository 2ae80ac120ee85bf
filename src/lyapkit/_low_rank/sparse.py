"""What is taken from SciPy, which is imported only when it is needed."""

from typing import Any, TypeAlias

import numpy as np

from lyapkit._common.magnitudes import EPS, Array, shifted

Sparse: TypeAlias = Any
SparseLU: TypeAlias = Any

# A diagonal entry is taken as the pivot if it is at least this part of the largest in its column.
_PIVOT_THRESHOLD = 0.1
# SuperLU's default panels are too wide for the small supernodes of a mesh.
_PANEL = 8
# A band is stored whole if that takes at most this many times the entries of the matrix.
_BAND_FILL = 3


def load_scipy() -> Any:
    try:
        import scipy.linalg
        import scipy.sparse.csgraph
        import scipy.sparse.linalg
    except ImportError as error:
        raise ImportError(
            "the low-rank solvers need SciPy for its sparse LU factorization: pip install scipy",
            name="scipy",
        ) from error
    return scipy


class _BandLU:
    """LAPACK's LU of a band matrix, with the interface of SuperLU's.

    SuperLU is several times slower on one, and reserves address space for 30 times its entries.
    """

    def __init__(self, matrix: Sparse, columns: Array, lower: int, upper: int) -> None:
        band = np.zeros((2 * lower + upper + 1, matrix.shape[0]), matrix.dtype, order="F")
        band[lower + upper + matrix.indices - columns, columns] = matrix.data
        factor, self._solve = load_scipy().linalg.get_lapack_funcs(("gbtrf", "gbtrs"), (band,))
        self._band, self._pivots, self.is_singular = factor(band, lower, upper, overwrite_ab=True)
        self._widths, self.shape, self.nnz = (lower, upper), matrix.shape, band.size

    def solve(self, rhs: Array, trans: str = "N") -> Array:
        if not rhs.size:
            return rhs.astype(self._band.dtype)
        x, _ = self._solve(self._band, *self._widths, rhs, self._pivots, "NTH".index(trans))
        return np.asarray(x)


def sparse_lu(matrix: Sparse) -> SparseLU | None:
    """The factorization of a CSC matrix, or None if that is exactly singular."""
    sparse, order = load_scipy().sparse, matrix.shape[0]
    columns = np.repeat(np.arange(order), np.diff(matrix.indptr))
    lower, upper = (int((x * (matrix.indices - columns)).max(initial=0)) for x in (1, -1))
    if (2 * lower + upper + 1) * order <= _BAND_FILL * matrix.nnz:
        band = _BandLU(matrix, columns, lower, upper)
        return None if band.is_singular else band
    diagonal = abs(matrix.diagonal())
    # SuperLU is not safe on a matrix whose pattern is singular.
    if not diagonal.all() and sparse.csgraph.structural_rank(matrix) < len(diagonal):
        return None
    # An ordering for A + Aᵀ halves the fill, but only while the pivots stay on the diagonal.
    options = {}
    if (diagonal >= _PIVOT_THRESHOLD * _column_maxima(matrix)).all():
        options = {
            "permc_spec": "MMD_AT_PLUS_A",
            "diag_pivot_thresh": _PIVOT_THRESHOLD,
            "options": {"SymmetricMode": True},
        }
    try:
        return sparse.linalg.splu(matrix, panel_size=_PANEL, relax=_PANEL, **options)
    except RuntimeError as error:
        if "singular" not in str(error):
            raise
        return None


def regular_lu(matrix: Sparse) -> SparseLU | None:
    """As `sparse_lu`, but also None if the equilibrated matrix is singular to working precision."""
    if (lu := sparse_lu(matrix)) is None:
        return None
    scaled = abs(matrix)
    rows = _column_maxima(scaled.T.tocsc())
    scaled.data /= rows[scaled.indices]
    columns = _column_maxima(scaled)
    # One step of the power method estimates the norm of the inverse.
    x = np.random.default_rng(0).standard_normal(len(rows)).astype(matrix.dtype)
    with np.errstate(all="ignore"):
        x = columns * lu.solve(rows * x)
        x = rows * lu.solve(columns * x / np.linalg.norm(x), "H")
        return lu if np.linalg.norm(x) * EPS < 1 else None


def _column_maxima(matrix: Sparse) -> Array:
    """No column may be empty."""
    return np.asarray(np.maximum.reduceat(abs(matrix.data), matrix.indptr[:-1]))


def triangular_factor(matrix: Array) -> Array:
    """The R of a QR factorization. For a tall matrix, `geqrt` is faster than NumPy's `geqrf`."""
    geqrt = load_scipy().linalg.get_lapack_funcs("geqrt", (matrix,))
    return np.triu(geqrt(min(32, *matrix.shape), matrix)[0][: matrix.shape[1]])


def precise_product(matrix: Sparse, x: Array) -> tuple[Array, Array]:
    """matrix x as a sum of two arrays, with about seven more digits than one has.

    A stiff matrix cancels nearly all of a smooth x. So the leading bits of each, whose product is
    exact, are multiplied on their own (Ozaki, Ogita, Oishi and Rump 2012).
    """
    leading = matrix.tocsr(copy=True)
    counts = np.diff(leading.indptr)
    bits = (52 - int(counts.max(initial=0)).bit_length()) // 2
    sizes = np.repeat(abs(leading) @ np.ones(len(x)), counts)
    leading.data = _leading_bits(leading.data, sizes, bits)
    top = _leading_bits(x, abs(x).max(axis=0, initial=0), bits)
    return leading @ top, leading @ (x - top) + (matrix - leading) @ x


def _leading_bits(x: Array, sizes: Array, bits: int) -> Array:
    powers = bits - np.frexp(sizes)[1]
    return shifted(np.round(shifted(x, powers)), -powers)
