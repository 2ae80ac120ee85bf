"""Gramians and norms of the system E x' = A x + B u, y = C x + D u, from one Schur form."""

from typing import Any

import numpy as np

from lyapkit._common.magnitudes import Array, restored
from lyapkit._common.products import matmul
from lyapkit._common.progress import Progress, following, part
from lyapkit._systems.reading import read_system


def gramian_of(factor: Array) -> Array:
    with np.errstate(all="ignore"):
        gramian = restored("a Gramian is", matmul(factor.conj().T, factor), 0)
    upper = np.triu(gramian, 1)
    return np.asarray(upper + upper.conj().T + np.diag(gramian.diagonal().real))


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
    A : (n, n) array_like or sparse, or a state-space object
        Stable. An object of python-control or scipy.signal brings B, C and the time base.
    B : (n, m) array_like or sparse
    C : (p, n) array_like or sparse
    E : (n, n) array_like or sparse, optional
        The identity by default.
    discrete : bool, optional
        By default, time is continuous for matrices and that of a state-space object.
    balance : bool
        Scale badly scaled matrices by powers of two first, so that units do not cost accuracy.
    progress : bool or callable
        Show a long call's progress on standard error, or call this with the fraction done.

    Returns
    -------
    P, Q : (n, n) ndarray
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
    with following(progress) as report:
        system, _ = read_system(A, B, C, None, E, discrete, balance, report)
        cholesky = system.factorization.cholesky
        p = gramian_of(cholesky(system.b, progress=part(report, 0.7, 0.8)))
        q = gramian_of(cholesky(system.c, trans=True, progress=part(report, 0.85, 0.95)))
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

    The arguments and errors are those of `gramians`. The values come in decreasing order.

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
    with following(progress) as report:
        system, _ = read_system(A, B, C, None, E, discrete, balance, part(report, 0, 0.7))
        return system.hankel_singular_values()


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
) -> float:
    """Find ‖G‖₂ = √trace(C P Cᴴ + D Dᴴ), where P is the controllability Gramian.

    The arguments and errors are those of `gramians`, and D is (p, m). In continuous time the norm
    is infinite unless D is zero.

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
    with following(progress) as report:
        system, d = read_system(A, B, C, D, E, discrete, balance, report)
        return system.h2norm(np.zeros((1, 1)) if d is None else d)
