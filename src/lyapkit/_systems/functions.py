"""Gramians and norms of the system E x' = A x + B u, y = C x + D u, from one Schur form."""

from typing import Any

from lyapkit._accuracy import driver
from lyapkit._common.arrays import as_flag
from lyapkit._common.magnitudes import Array
from lyapkit._common.progress import Progress, following
from lyapkit._systems import routes
from lyapkit._systems.gramians.gramians import Gramians
from lyapkit._systems.gramians.h2_norm import H2Norm, h2_norm
from lyapkit._systems.gramians.hankel_values import HankelValues
from lyapkit._systems.peak_gain import peak_gain
from lyapkit._systems.reading import NO_D, read_model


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
    A : (..., n, n) array_like or sparse, or a whole system
        Stable. Leading axes broadcast. A system brings the other matrices and its time base: a
        tuple (A, B, C, D), a pyMOR `LTIModel`, or a state-space model or transfer function of
        python-control or scipy.signal.
    B : (..., n, m) array_like or sparse
    C : (..., p, n) array_like or sparse
    E : (..., n, n) array_like or sparse, optional
        The identity by default.
    discrete : bool, optional
        By default, time is continuous for matrices and that of a whole system.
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
    model = read_model(A, B, C, None, E, discrete)._replace(d=NO_D)
    p, q = driver.solve(Gramians(model=model, balance=as_flag("balance", balance)), progress)
    return p, q


def hankel_singular_values(
    A: Any,
    B: Any = None,
    C: Any = None,
    *,
    E: Any = None,
    discrete: bool | None = None,
    lowrank: bool | None = None,
    balance: bool = True,
    progress: Progress = False,
) -> Array:
    """Find σ = √eig(P Eᴴ Q E) for the Gramians P and Q, from their factors.

    The arguments and errors are those of `gramians`. The values decrease along the last axis.
    With `lowrank=True`, one sparse system gets only its leading values, from low-rank factors. By
    default a sparse A takes that route where it is the faster one, and zeros stand for the other
    values. Each has eight digits relative to the first, or the call warns.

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
    model = read_model(A, B, C, None, E, discrete, lowrank)
    model, balance = model._replace(d=NO_D), as_flag("balance", balance)
    if model.is_sparse:
        with following(progress) as report:
            return routes.hankel_values(model.single(), lowrank, balance, report)
    return driver.solve(HankelValues(model=model, balance=balance), progress)


def h2norm(
    A: Any,
    B: Any = None,
    C: Any = None,
    D: Any = None,
    *,
    E: Any = None,
    discrete: bool | None = None,
    lowrank: bool | None = None,
    balance: bool = True,
    progress: Progress = False,
) -> Any:
    """Find ‖G‖₂ = √trace(C P Cᴴ + D Dᴴ), where P is the controllability Gramian.

    The arguments and errors are those of `gramians`, and D is (..., p, m). In continuous time the
    norm is infinite unless D is zero. It is a float, or an array for a stack of systems.
    With `lowrank=True`, one sparse system gets it from low-rank factors. By default a sparse A
    takes that route where it is the faster one.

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
    model = read_model(A, B, C, D, E, discrete, lowrank)
    balance = as_flag("balance", balance)
    if model.is_sparse:
        with following(progress) as report:
            return routes.h2norm(model.single(), lowrank, balance, report)
    if progress is False and not model.leading():
        return h2_norm(model, balance)
    norms = driver.solve(H2Norm(model=model, balance=balance), progress)
    return norms if getattr(norms, "ndim", 0) else float(norms)


def hinfnorm(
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
    """Find ‖G‖∞, the peak of the largest singular value of a stable system's frequency response.

    The arguments and errors are those of `h2norm`, for one dense system. The norm has eight correct
    digits, or the call warns.

    See Also
    --------
    linfnorm : The peak and its frequency, for a system that need not be stable.
    h2norm : The H₂ norm.

    Notes
    -----
    A local search on the Schur form finds a peak, and the eigenvalues of a Hamiltonian matrix show
    whether another is higher. One such test, of O(n³) time, is the rule.

    References
    ----------
    - Bruinsma and Steinbuch (1990), "A fast algorithm to compute the H∞-norm of a transfer function
      matrix", Systems Control Lett. 14(4).

    Examples
    --------
    >>> hinfnorm(-2, 2, 4)
    4.0
    """
    model = read_model(A, B, C, D, E, discrete).single()
    with following(progress) as report:
        return peak_gain(model, True, as_flag("balance", balance), report)[0]


def linfnorm(
    A: Any,
    B: Any = None,
    C: Any = None,
    D: Any = None,
    *,
    E: Any = None,
    discrete: bool | None = None,
    balance: bool = True,
    progress: Progress = False,
) -> tuple[float, float]:
    """Find the peak gain of a system that need not be stable, and its frequency.

    The arguments and the method are those of `hinfnorm`.

    Returns
    -------
    gain : float
        `inf` if a pole lies on the imaginary axis or the unit circle.
    frequency : float
        In radians per unit of time, or per sample if a discrete system has no sampling time. It is
        `inf` if the gain only nears its peak there, and can be negative only for a complex system.

    See Also
    --------
    hinfnorm : The gain alone, of a system that must be stable.

    Examples
    --------
    >>> linfnorm(2, 2, 4)
    (4.0, 0.0)
    """
    model = read_model(A, B, C, D, E, discrete).single()
    with following(progress) as report:
        gain, frequency = peak_gain(model, False, as_flag("balance", balance), report)
    return gain, frequency / (model.dt or 1)
