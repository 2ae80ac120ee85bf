"""Low-rank factors of the solutions of large, sparse, stable Lyapunov equations."""

from numbers import Real
from typing import Any

from lyapkit._common.arrays import as_factor, as_flag, require_single
from lyapkit._common.magnitudes import Array
from lyapkit._common.progress import Progress, following
from lyapkit._low_rank.adi import require_thin
from lyapkit._low_rank.solving import gramian_factor, read_sparse


def _solve(
    A: Any, B: Any, E: Any, discrete: bool, trans: bool, tolerance: Any, progress: Progress
) -> Array:
    trans = as_flag("trans", trans)
    if not (isinstance(tolerance, Real) and 0 < float(tolerance) < 1):
        raise ValueError(f"tolerance must be a number between 0 and 1, not {tolerance!r}")
    a = read_sparse("A", A)
    e = None if E is None else read_sparse("E", E, a.shape[0])
    # This comes before a sparse B, such as the identity, is made dense.
    if hasattr(B, "toarray"):
        require_thin(B.shape)
    b = require_single("B", as_factor("B", B, a.shape[0], by_rows=trans))
    with following(progress) as report:
        return gramian_factor(
            a, b, e, discrete=discrete, adjoint=trans, report=report, tolerance=float(tolerance)
        )


def lyap_lowrank(
    A: Any,
    B: Any,
    *,
    E: Any = None,
    trans: bool = False,
    tolerance: float = 1e-10,
    progress: Progress = False,
) -> Array:
    """Solve a large sparse A X Eᴴ + E X Aᴴ + B Bᴴ = 0 for a thin Z with X ≈ Z Zᴴ. It needs SciPy.

    Parameters
    ----------
    A : (n, n) sparse or array_like
        A stable matrix, or with E a stable pencil.
    B : (n, m) array_like or sparse
        It should have few columns. A vector is one column.
    E : (n, n) sparse or array_like, optional
        Nonsingular. The identity by default.
    trans : bool
        Put Aᴴ, Eᴴ and Bᴴ for A, E and B. Then B is (p, n), and a vector is one row.
    tolerance : float
        A bound on the residual of Z Zᴴ relative to B Bᴴ, in the 2-norm and the Frobenius norm.
    progress : bool or callable
        Show a long call's progress on standard error, or call this with the fraction done.

    Returns
    -------
    Z : (n, k) ndarray
        Its columns are orthogonal, the longest first, and those that the tolerance does not need
        are dropped. It is real if A, B and E are. X ≈ Z Zᴴ with or without `trans`.

    Raises
    ------
    ValueError
        An argument has the wrong shape, or holds NaN or Inf.
    UnstableError
        The iteration has met an eigenvalue that is not stable. One that B does not excite may go
        unnoticed, and Z then solves the equation all the same.
    LinAlgError
        E is singular, the iteration diverges, or it has not converged after 10,000 steps or at the
        limit of the rank. That is 1000, or 2²⁴/n if that is more.
    OverflowError
        Z is too large for float64.
    ImportError
        SciPy is not installed.

    Warns
    -----
    IllConditionedWarning
        Rounding errors keep the residual above `tolerance`. The message gives the residual.

    See Also
    --------
    dlyap_lowrank : The discrete equation.
    lyapchol : The full factor, for a matrix that can be dense.

    Notes
    -----
    The low-rank ADI iteration, with shifts that minimize the residual of a projected equation.
    Each shift takes a sparse LU factorization of A + p E, and serves several steps. The rest takes
    O(n k²) time and O(n k) memory. The residual is computed anew from the Z that is returned.

    References
    ----------
    - Li and White (2002), "Low rank solution of Lyapunov equations", SIAM J. Matrix Anal. Appl.
      24(1).
    - Benner, Kürschner and Saak (2013), "Efficient handling of complex shift parameters in the
      low-rank Cholesky factor ADI method", Numer. Algorithms 62(2).
    - Kürschner (2019), "Approximate residual-minimizing shift parameters for the low-rank ADI
      iteration", Electron. Trans. Numer. Anal. 51.

    Examples
    --------
    For A = −diag(1, 2, …) and a B of ones, X[i, j] is 1 / (i + j + 2).

    >>> import numpy as np
    >>> import scipy.sparse
    >>> Z = lyap_lowrank(scipy.sparse.diags(-np.arange(1.0, 5001)), np.ones(5000))
    >>> len(Z), Z.shape[1] < 40
    (5000, True)
    >>> (Z[0] @ Z[:3].T).round(4)
    array([0.5   , 0.3333, 0.25  ])
    """
    return _solve(A, B, E, False, trans, tolerance, progress)


def dlyap_lowrank(
    A: Any,
    B: Any,
    *,
    E: Any = None,
    trans: bool = False,
    tolerance: float = 1e-10,
    progress: Progress = False,
) -> Array:
    """Solve a large sparse A X Aᴴ − E X Eᴴ + B Bᴴ = 0 for a thin Z with X ≈ Z Zᴴ. It needs SciPy.

    The arguments, result and errors are those of `lyap_lowrank`.

    See Also
    --------
    lyap_lowrank : The continuous equation.
    dlyapchol : The full factor, for a matrix that can be dense.

    Notes
    -----
    The continuous equation with A − E and (A + E) / 2 has the same solution and the same residual,
    and is as sparse. It is solved by the low-rank ADI iteration. Every eigenvalue must lie inside
    the unit circle.

    References
    ----------
    - Li and White (2002), "Low rank solution of Lyapunov equations", SIAM J. Matrix Anal. Appl.
      24(1).

    Examples
    --------
    >>> Z = dlyap_lowrank([[0.6, 0], [0, 0.5]], [4, 0])
    >>> abs(Z).round(8)
    array([[5.],
           [0.]])
    """
    return _solve(A, B, E, True, trans, tolerance, progress)
