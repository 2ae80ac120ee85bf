"""What is taken from SciPy, which is imported only when it is needed."""

from typing import Any, TypeAlias

import numpy as np

from lyapkit._common.magnitudes import EPS, Array

Sparse: TypeAlias = Any
SparseLU: TypeAlias = Any

# A diagonal entry is taken as the pivot if it is at least this part of the largest in its column.
_PIVOT_THRESHOLD = 0.1
# SuperLU's default panels are too wide for the small supernodes of a mesh.
_PANEL = 8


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


def sparse_lu(matrix: Sparse) -> SparseLU | None:
    """The factorization of a CSC matrix, or None if that is exactly singular."""
    sparse = load_scipy().sparse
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
