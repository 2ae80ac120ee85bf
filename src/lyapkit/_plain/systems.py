"""Gramians and norms of the system E x' = A x + B u, y = C x + D u, from one Schur form."""

from typing import Any

import numpy as np

from lyapkit._magnitudes import Array, restored
from lyapkit._plain.arrays import as_factor, as_flag, as_square, as_stack, require_single
from lyapkit._plain.progress import Progress, Report, following, part
from lyapkit._plain.state_space import System
from lyapkit._plain.strips import matmul


def _time_base(system: Any, discrete: bool | None) -> bool:
    """python-control has dt = 0 for continuous time and None for either; SciPy has None."""
    dt = system.dt
    if dt is None and discrete is not None and hasattr(system, "isdtime"):
        return bool(discrete)
    if discrete is not None and bool(discrete) != bool(dt):
        raise ValueError(f"discrete={discrete} contradicts the system's dt = {dt}")
    return bool(dt)


def _read(
    A: Any, B: Any, C: Any, D: Any, E: Any, discrete: bool | None, balance: bool, report: Report
) -> tuple[System, Array | None]:
    discrete = None if discrete is None else as_flag("discrete", discrete)
    if all(hasattr(A, name) for name in ("A", "B", "C", "D", "dt")):
        if not (B is None and C is None and D is None):
            raise ValueError("A is a state-space object, so B, C and D must not be given")
        A, B, C, D, discrete = A.A, A.B, A.C, A.D, _time_base(A, discrete)
    elif hasattr(A, "dt"):
        raise ValueError(f"A must be a matrix or in state-space form, not {type(A).__name__}")
    if B is None or C is None:
        raise ValueError("B and C must be given, unless A is a state-space object")
    a = require_single("A", as_square("A", A))
    b = require_single("B", as_factor("B", B, len(a), by_rows=False))
    c = require_single("C", as_factor("C", C, len(a), by_rows=True))
    e = None if E is None else require_single("E", as_square("E", E, len(a)))
    d = None
    if D is not None:
        shape = len(c), b.shape[1]
        d = require_single("D", as_stack("D", D, vector_axis=1 if shape[1] == 1 else 0))
        if d.shape != shape and not (d.size == 1 and d.item() == 0):
            raise ValueError(f"D must be {shape[0]}x{shape[1]}, but has shape {d.shape}")
    return System(a, b, c, e, bool(discrete), as_flag("balance", balance), report), d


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
        system, _ = _read(A, B, C, None, E, discrete, balance, report)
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
        system, _ = _read(A, B, C, None, E, discrete, balance, part(report, 0, 0.7))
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
        system, d = _read(A, B, C, D, E, discrete, balance, report)
        return system.h2norm(np.zeros((1, 1)) if d is None else d)
