"""Gramians and norms of the system E x' = A x + B u, y = C x + D u, from one Schur form."""

from typing import Any

import numpy as np

from lyapkit import _core
from lyapkit._common.magnitudes import Array
from lyapkit._common.progress import Progress
from lyapkit._systems import stacked
from lyapkit._systems.reading import read_model


def gramians(
    A: Any,
    B: Any = None,
    C: Any = None,
    *,
    E: Any = None,
    discrete: bool | None = None,
    balance: bool = True,
    progress: Progress = False,
) -> tuple[Array, Array]:
    """Solve A P Eᴴ + E P Aᴴ + B Bᴴ = 0 and Aᴴ Q E + Eᴴ Q A + Cᴴ C = 0, or their discrete forms.

    Parameters
    ----------
    A : (..., n, n) array_like or sparse, or a state-space object
        Stable. Leading axes broadcast. An object of python-control or scipy.signal brings B, C
        and the time base.
    B : (..., n, m) array_like or sparse
    C : (..., p, n) array_like or sparse
    E : (..., n, n) array_like or sparse, optional
        The identity by default.
    discrete : bool, optional
        By default, time is continuous for matrices and that of a state-space object.
    balance : bool
        Scale badly scaled matrices by powers of two first, so that units do not cost accuracy.
    progress : bool or callable
        Show a long call's progress on standard error, or call this with the fraction done.

    Returns
    -------
    P, Q : (..., n, n) ndarray
        The controllability and the observability Gramian, each exactly Hermitian. The errors are
        those of `lyapchol`.

    See Also
    --------
    hankel_singular_values : The values, without forming P and Q.
    lyapchol : The Cholesky factor of one Gramian.

    Notes
    -----
    Hammarling's method gives a Cholesky factor of each Gramian, both from one Schur form, in O(n³)
    time.

    References
    ----------
    - Hammarling (1982), "Numerical solution of the stable, non-negative definite Lyapunov
      equation", IMA J. Numer. Anal. 2(3).

    Examples
    --------
    >>> [float(gramian[0, 0]) for gramian in gramians(-2, 2, 4)]
    [1.0, 4.0]
    """
    p, q = stacked.gramians(read_model(A, B, C, None, E, discrete), balance, progress)
    dtype = np.result_type(p, q)
    return p.astype(dtype, copy=False), q.astype(dtype, copy=False)


def hankel_singular_values(
    A: Any,
    B: Any = None,
    C: Any = None,
    *,
    E: Any = None,
    discrete: bool | None = None,
    balance: bool = True,
    progress: Progress = False,
) -> Array:
    """Find σ = √eig(P Eᴴ Q E) for the Gramians P and Q, from their factors.

    The arguments and errors are those of `gramians`. The values decrease along the last axis.

    See Also
    --------
    gramians : P and Q themselves.
    h2norm : The H₂ norm.

    Notes
    -----
    The square-root method: with P = Rᴴ R and Q = Sᴴ S, these are the singular values of S E Rᴴ.
    That keeps small values which the eigenvalues of the product lose. It takes O(n³) time.

    References
    ----------
    - Laub, Heath, Paige and Ward (1987), "Computation of system balancing transformations and other
      applications of simultaneous diagonalization algorithms", IEEE Trans. Automat. Control 32(2).

    Examples
    --------
    >>> hankel_singular_values(-2, 2, 4)
    array([2.])
    """
    return stacked.hankel_values(read_model(A, B, C, None, E, discrete), balance, progress)


def h2norm(
    A: Any,
    B: Any = None,
    C: Any = None,
    D: Any = None,
    *,
    E: Any = None,
    discrete: bool | None = None,
    balance: bool = True,
    progress: Progress = False,
) -> Any:
    """Find ‖G‖₂ = √trace(C P Cᴴ + D Dᴴ), where P is the controllability Gramian.

    The arguments and errors are those of `gramians`, and D is (..., p, m). In continuous time the
    norm is infinite unless D is zero. It is a float, or an array for a stack of systems.

    See Also
    --------
    gramians : Both Gramians.
    hankel_singular_values : The Hankel singular values.

    Notes
    -----
    With P = Rᴴ R from Hammarling's method, the trace of C P Cᴴ is the squared Frobenius norm of C
    Rᴴ. It takes O(n³) time.

    References
    ----------
    - Hammarling (1982), "Numerical solution of the stable, non-negative definite Lyapunov
      equation", IMA J. Numer. Anal. 2(3).

    Examples
    --------
    >>> h2norm(-2, 2, 4)
    4.0
    """
    is_plain = progress is False and (discrete is None or type(discrete) is bool)
    if is_plain and (norm := _core.h2norm_if_simple(A, B, C, D, E, bool(discrete), balance)):
        return norm
    norms = stacked.h2norms(read_model(A, B, C, D, E, discrete), balance, progress)
    return norms if norms.ndim else float(norms)
