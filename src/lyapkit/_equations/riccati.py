"""The algebraic Riccati equation, continuous and discrete."""

from typing import Any

from lyapkit import _core
from lyapkit._accuracy.driver import FULL_PRECISION, TOLERANCE
from lyapkit._common.arrays import as_flag
from lyapkit._common.progress import Progress, following
from lyapkit._equations.riccati_equation import RiccatiEquation, RiccatiSolution, read_matrices


def solve_riccati(
    matrices: tuple[Any, Any, Any, Any, Any, Any],
    discrete: bool,
    stabilizing: bool = True,
    balance: bool = True,
    refine: bool = False,
    progress: Progress = False,
    admits_boundary: bool = False,
    wants_gain: bool = True,
) -> RiccatiSolution:
    """The matrices are A, B, Q, R, S and E."""
    A, B, Q, R, S, E = matrices
    found = None
    if progress is False and refine is False and B is not None:
        found = _core.riccati_if_simple((A, E, Q, B, R, S), discrete, stabilizing, balance)
        if found and not found[2]:
            return RiccatiSolution(*found[0])
    equation = RiccatiEquation(
        matrices=read_matrices(*matrices),
        discrete=discrete,
        stabilizing=as_flag("stabilizing", stabilizing),
        balance=as_flag("balance", balance),
        tolerance=FULL_PRECISION if as_flag("refine", refine) else TOLERANCE,
        admits_boundary=admits_boundary,
        wants_gain=wants_gain,
    )
    with following(progress) as report:
        return equation.resume(found, report)


def care(
    A: Any,
    B: Any,
    Q: Any,
    R: Any = None,
    *,
    S: Any = None,
    E: Any = None,
    stabilizing: bool = True,
    balance: bool = True,
    refine: bool = False,
    progress: Progress = False,
) -> RiccatiSolution:
    """Solve Aᴴ X E + Eᴴ X A − (Eᴴ X B + S) R⁻¹ (Bᴴ X E + Sᴴ) + Q = 0.

    Parameters
    ----------
    A : (..., n, n) array_like or sparse
        Real or complex. Leading axes broadcast.
    B : (..., n, m) array_like or sparse
        A vector is one column.
    Q : (..., n, n) array_like or sparse
        Hermitian. It may be indefinite or zero. For Q, R and S, the scalar 0 is a zero matrix.
    R : (..., m, m) array_like or sparse, optional
        Hermitian and nonsingular, and the identity by default. It may be indefinite.
    S : (..., n, m) array_like or sparse, optional
        Zero by default.
    E : (..., n, n) array_like or sparse, optional
        Nonsingular, and the identity by default.
    stabilizing : bool
        Whether every eigenvalue of the closed loop is to be stable, or every one unstable.
    balance : bool
        Scale badly scaled matrices by powers of two first, so that units do not cost accuracy.
    refine : bool
        Aim at full precision, and not only at eight digits.
    progress : bool or callable
        Show a long call's progress on standard error, or call this with the fraction done.

    Returns
    -------
    RiccatiSolution
        The named tuple ``(X, eigenvalues, gain)``. X is exactly Hermitian, the gain is
        K = R⁻¹ (Bᴴ X E + Sᴴ), and the eigenvalues are those of (A − B K, E).

    Raises
    ------
    ValueError
        An argument has the wrong shape or holds NaN or Inf, or Q or R is not Hermitian.
    NoSolutionError
        There is no such solution. The message gives the cause.
    OverflowError
        X is too large for float64.

    Warns
    -----
    IllConditionedWarning
        X or the gain may have fewer than eight correct digits. The message says about how many.

    See Also
    --------
    dare : The discrete equation.
    lyap : The equation without its quadratic term.

    Notes
    -----
    A first X comes from the sign of the Hamiltonian matrix. Newton's method then measures its error
    and removes it, with residuals in twice the working precision. Where that fails, it starts again
    from the ordered generalized Schur form of the extended pencil. It takes O(n³) time.

    References
    ----------
    - Byers (1987), "Solving the algebraic Riccati equation with the matrix sign function", Linear
      Algebra Appl. 85.
    - Arnold and Laub (1984), "Generalized eigenproblem algorithms and software for algebraic
      Riccati equations", Proc. IEEE 72(12).
    - Kleinman (1968), "On an iterative technique for Riccati equation computations", IEEE Trans.
      Automat. Control 13(1).

    Examples
    --------
    >>> X, eigenvalues, gain = care([[0, 1], [0, 0]], [0, 1], [[1, 0], [0, 2]])
    >>> gain.round(12)
    array([[1., 2.]])
    """
    return solve_riccati((A, B, Q, R, S, E), False, stabilizing, balance, refine, progress)


def dare(
    A: Any,
    B: Any,
    Q: Any,
    R: Any = None,
    *,
    S: Any = None,
    E: Any = None,
    stabilizing: bool = True,
    balance: bool = True,
    refine: bool = False,
    progress: Progress = False,
) -> RiccatiSolution:
    """Solve Aᴴ X A − Eᴴ X E − (Aᴴ X B + S) (R + Bᴴ X B)⁻¹ (Bᴴ X A + Sᴴ) + Q = 0.

    The arguments, result and errors are those of `care`. A and R may be singular, and the gain is
    K = (R + Bᴴ X B)⁻¹ (Bᴴ X A + Sᴴ).

    See Also
    --------
    care : The continuous equation.
    dlyap : The equation without its quadratic term.

    Notes
    -----
    The methods and their O(n³) cost are those of `care`, on the symplectic pencil.

    References
    ----------
    - Gardiner and Laub (1986), "A generalization of the matrix-sign-function solution for algebraic
      Riccati equations", Int. J. Control 44(3).
    - Hewer (1971), "An iterative technique for the computation of the steady state gains for the
      discrete optimal regulator", IEEE Trans. Automat. Control 16(4).

    Examples
    --------
    >>> dare([[0, 1], [0, 0]], [0, 1], [[1, 0], [0, 1]]).X.diagonal().round(12)
    array([1., 2.])
    """
    return solve_riccati((A, B, Q, R, S, E), True, stabilizing, balance, refine, progress)
