"""The Lyapunov and Sylvester equations, each in one call."""

from typing import Any

from lyapkit._magnitudes import Array
from lyapkit._plain import solving
from lyapkit._plain.arrays import as_factor, as_flag, as_square, as_stack
from lyapkit._plain.problem import Problem
from lyapkit._plain.progress import Progress, following
from lyapkit._plain.refinement import solve_refined


def _lyapunov(
    action: str,
    A: Any,
    rhs: Any,
    E: Any,
    discrete: bool,
    trans: bool,
    balance: bool,
    progress: Progress,
    refine: bool = False,
) -> Array:
    trans, balance = as_flag("trans", trans), as_flag("balance", balance)
    a = as_square("A", A)
    n = a.shape[-1]
    e = None if E is None else as_square("E", E, n)
    if action == "solve":
        name, right = "Q", as_square("Q", rhs, n)
    else:
        name, right = "B", as_factor("B", rhs, n, by_rows=trans)
    problem = Problem(action, a, e, None, right, name, discrete, trans, balance)
    if progress is False and refine is False:  # spares a small call the context manager
        return solving.solve(problem)
    with following(progress) as report:
        if as_flag("refine", refine):
            return solve_refined(problem, a, e, report)
        return solving.solve(problem, report)


def _sylvester(A: Any, B: Any, C: Any, discrete: bool, balance: bool, progress: Progress) -> Array:
    a, b = as_square("A", A), as_square("B", B)
    shape = a.shape[-1], b.shape[-1]
    c = as_stack("C", C, vector_axis=1 if shape[1] == 1 else 0)
    if c.shape[-2:] != shape:
        raise ValueError(f"C must be {shape[0]}x{shape[1]} to fit A and B, but has shape {c.shape}")
    balance = as_flag("balance", balance)
    problem = Problem("sylvester", a, b, None, c, "C", discrete, False, balance)
    with following(progress) as report:
        return solving.solve(problem, report)


def lyap(
    A: Any,
    Q: Any,
    *,
    E: Any = None,
    trans: bool = False,
    balance: bool = True,
    refine: bool = False,
    progress: Progress = False,
) -> Array:
    """Solve A X Eᴴ + E X Aᴴ + Q = 0.

    Parameters
    ----------
    A, Q : (..., n, n) array_like or sparse
        Real or complex. Leading axes broadcast. A Q that is Hermitian up to rounding gives an
        exactly Hermitian X, and any other Q is solved as it stands.
    E : (..., n, n) array_like or sparse, optional
        The identity by default.
    trans : bool
        Put Aᴴ and Eᴴ for A and E.
    balance : bool
        Scale badly scaled matrices by powers of two first, so that units do not cost accuracy.
    refine : bool
        Refine X to full precision, with residuals in about twice the working precision. The only
        warning is then that the refinement did not converge.
    progress : bool or callable
        Show a long call's progress on standard error, or call this with the fraction done.

    Returns
    -------
    X : (..., n, n) ndarray
        complex128 if any input is complex, and else float64.

    Raises
    ------
    ValueError
        An argument has the wrong shape, or holds NaN or Inf.
    SingularEquationError
        Two eigenvalues cancel to within their rounding errors, so there is no unique solution.
    OverflowError
        X is too large for float64.

    Warns
    -----
    IllConditionedWarning
        The equation is nearly singular.

    Examples
    --------
    >>> lyap([[-1, 0], [0, -2]], [[2, 3], [3, 8]])
    array([[1., 1.],
           [1., 2.]])
    """
    return _lyapunov("solve", A, Q, E, False, trans, balance, progress, refine)


def dlyap(
    A: Any,
    Q: Any,
    *,
    E: Any = None,
    trans: bool = False,
    balance: bool = True,
    refine: bool = False,
    progress: Progress = False,
) -> Array:
    """Solve A X Aᴴ − E X Eᴴ + Q = 0.

    The arguments, result and errors are those of `lyap`. A need not be stable, and E may be
    singular.

    Examples
    --------
    >>> dlyap([[0.5, 0], [0, 0]], [[3, 1], [1, 2]])
    array([[4., 1.],
           [1., 2.]])
    """
    return _lyapunov("solve", A, Q, E, True, trans, balance, progress, refine)


def lyapchol(
    A: Any,
    B: Any,
    *,
    E: Any = None,
    trans: bool = False,
    balance: bool = True,
    progress: Progress = False,
) -> Array:
    """Solve A X Eᴴ + E X Aᴴ + B Bᴴ = 0 for the factor R of X = Rᴴ R, forming neither product.

    Parameters
    ----------
    A : (..., n, n) array_like or sparse
        A stable matrix, or with E a stable pencil. Leading axes broadcast.
    B : (..., n, m) array_like or sparse
        A vector is one column.
    E : (..., n, n) array_like or sparse, optional
        The identity by default.
    trans : bool
        Put Aᴴ, Eᴴ and Bᴴ for A, E and B. Then B is (..., p, n), and a vector is one row.
    balance : bool
        Scale badly scaled matrices by powers of two first, so that units do not cost accuracy.
    progress : bool or callable
        Show a long call's progress on standard error, or call this with the fraction done.

    Returns
    -------
    R : (..., n, n) ndarray
        Upper triangular, with a real non-negative diagonal. X = Rᴴ R with or without `trans`.

    Raises
    ------
    ValueError
        An argument has the wrong shape, or holds NaN or Inf.
    UnstableError
        An eigenvalue is not stable, or its rounding error leaves that open.
    OverflowError
        R is too large for float64.

    Warns
    -----
    IllConditionedWarning
        An eigenvalue is only just stable.

    Examples
    --------
    >>> lyapchol([[-2, 0], [0, -8]], [[2, 0], [0, 12]]).diagonal().round(12)
    array([1., 3.])
    """
    return _lyapunov("factor", A, B, E, False, trans, balance, progress)


def dlyapchol(
    A: Any,
    B: Any,
    *,
    E: Any = None,
    trans: bool = False,
    balance: bool = True,
    progress: Progress = False,
) -> Array:
    """Solve A X Aᴴ − E X Eᴴ + B Bᴴ = 0 for the factor R of X = Rᴴ R, forming neither product.

    The arguments, result and errors are those of `lyapchol`.

    Examples
    --------
    >>> dlyapchol(0.6, 4).round(12)
    array([[5.]])
    """
    return _lyapunov("factor", A, B, E, True, trans, balance, progress)


def sylvester(A: Any, B: Any, C: Any, *, balance: bool = True, progress: Progress = False) -> Array:
    """Solve A X + X B + C = 0.

    Parameters
    ----------
    A : (..., n, n) array_like or sparse
    B : (..., m, m) array_like or sparse
    C : (..., n, m) array_like or sparse
        Leading axes broadcast.
    balance : bool
        Scale badly scaled matrices by powers of two first, so that units do not cost accuracy.
    progress : bool or callable
        Show a long call's progress on standard error, or call this with the fraction done.

    Returns
    -------
    X : (..., n, m) ndarray
        The type, errors and warning are those of `lyap`.

    Examples
    --------
    >>> sylvester([[1, 0], [0, 3]], [[1]], [[-4], [-4]])
    array([[2.],
           [1.]])
    """
    return _sylvester(A, B, C, False, balance, progress)


def dsylvester(
    A: Any, B: Any, C: Any, *, balance: bool = True, progress: Progress = False
) -> Array:
    """Solve A X B − X + C = 0.

    The arguments, result and errors are those of `sylvester`.

    Examples
    --------
    >>> dsylvester([[0.5, 0], [0, 0]], [[1]], [[1], [1]])
    array([[2.],
           [1.]])
    """
    return _sylvester(A, B, C, True, balance, progress)
