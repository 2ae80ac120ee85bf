"""The Lyapunov and Sylvester equations, each in one call."""

from typing import Any

from lyapkit import _core
from lyapkit._magnitudes import Array
from lyapkit._plain import solving
from lyapkit._plain.arrays import as_factor, as_flag, as_square, as_stack
from lyapkit._plain.problem import FULL_PRECISION, TOLERANCE, Problem
from lyapkit._plain.progress import Progress, following


def lyapunov_problem(
    action: str, A: Any, rhs: Any, E: Any, discrete: bool, trans: bool, balance: bool, refine: bool
) -> Problem:
    trans, balance = as_flag("trans", trans), as_flag("balance", balance)
    a = as_square("A", A)
    n = a.shape[-1]
    e = None if E is None else as_square("E", E, n)
    if action == "solve":
        name, right = "Q", as_square("Q", rhs, n)
    else:
        name, right = "B", as_factor("B", rhs, n, by_rows=trans)
    tolerance = FULL_PRECISION if as_flag("refine", refine) else TOLERANCE
    return Problem(action, a, e, right, name, discrete, trans, balance, tolerance)


def sylvester_problem(A: Any, B: Any, C: Any, discrete: bool, balance: bool) -> Problem:
    a, b = as_square("A", A), as_square("B", B)
    shape = a.shape[-1], b.shape[-1]
    c = as_stack("C", C, vector_axis=1 if shape[1] == 1 else 0)
    if c.shape[-2:] != shape:
        raise ValueError(f"C must be {shape[0]}x{shape[1]} to fit A and B, but has shape {c.shape}")
    return Problem("sylvester", a, b, c, "C", discrete, False, as_flag("balance", balance))


def _solve(problem: Problem, progress: Progress) -> Array:
    if progress is False:  # spares a small call the context manager
        return solving.solve(problem)
    with following(progress) as report:
        return solving.solve(problem, report)


def _lyapunov(
    action: str,
    A: Any,
    rhs: Any,
    E: Any,
    discrete: bool,
    trans: bool,
    balance: bool,
    refine: bool,
    progress: Progress,
) -> Array:
    if progress is False and refine is False:
        x = _core.solve_if_simple(_core.ACTIONS[action], A, E, rhs, discrete, trans, balance)
        if x is not None:
            return x
    return _solve(lyapunov_problem(action, A, rhs, E, discrete, trans, balance, refine), progress)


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
        Aim at full precision, and not only at eight digits.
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
        Two eigenvalues cancel, or would after a rounding error in each entry of A and E.
    OverflowError
        X is too large for float64.

    Warns
    -----
    IllConditionedWarning
        X may have fewer than eight correct digits. The message says about how many.

    See Also
    --------
    dlyap : The discrete equation.
    lyapchol : A Cholesky factor of X, for a stable A and Q = B Bᴴ.
    factorize : One reduction of A for many Q.

    Notes
    -----
    The Bartels–Stewart method: A is reduced to Schur form, or A and E to generalized Schur form,
    and the triangular equation is solved by recursive blocks. It takes O(n³) time, most of it in
    the reduction, and O(n²) memory. The error is then estimated, and X is refined if it needs that.

    References
    ----------
    - Bartels and Stewart (1972), "Solution of the matrix equation AX + XB = C", Comm. ACM 15(9).
    - Jonsson and Kågström (2002), "Recursive blocked algorithms for solving triangular systems",
      parts I and II, ACM Trans. Math. Software 28(4).
    - Penzl (1998), "Numerical solution of generalized Lyapunov equations", Adv. Comput. Math. 8.

    Examples
    --------
    >>> lyap([[-1, 0], [0, -2]], [[2, 3], [3, 8]])
    array([[1., 1.],
           [1., 2.]])
    """
    return _lyapunov("solve", A, Q, E, False, trans, balance, refine, progress)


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

    See Also
    --------
    lyap : The continuous equation.
    dlyapchol : A Cholesky factor of X, for a stable A and Q = B Bᴴ.

    Notes
    -----
    The method and its O(n³) cost are those of `lyap`. The discrete equation is solved on the Schur
    form directly, with no bilinear transformation.

    References
    ----------
    - Barraud (1977), "A numerical algorithm to solve AᵀXA − X = Q", IEEE Trans. Automat. Control
      22(5).
    - Penzl (1998), "Numerical solution of generalized Lyapunov equations", Adv. Comput. Math. 8.

    Examples
    --------
    >>> dlyap([[0.5, 0], [0, 0]], [[3, 1], [1, 2]])
    array([[4., 1.],
           [1., 2.]])
    """
    return _lyapunov("solve", A, Q, E, True, trans, balance, refine, progress)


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
        Rᴴ R may have fewer than eight correct digits. The message says about how many.

    See Also
    --------
    dlyapchol : The discrete equation.
    lyap : X itself, for any Q.
    gramians : Both Gramians of a system.

    Notes
    -----
    Hammarling's method, in blocks, on the Schur form. It takes O(n³ + m n²) time. Rᴴ R is
    semidefinite by construction, which the X of `lyap` need not be after rounding.

    References
    ----------
    - Hammarling (1982), "Numerical solution of the stable, non-negative definite Lyapunov
      equation", IMA J. Numer. Anal. 2(3).
    - Kressner (2008), "Block variants of Hammarling's method for solving Lyapunov equations", ACM
      Trans. Math. Software 34(1).
    - Penzl (1998), "Numerical solution of generalized Lyapunov equations", Adv. Comput. Math. 8.

    Examples
    --------
    >>> lyapchol([[-2, 0], [0, -8]], [[2, 0], [0, 12]]).diagonal().round(12)
    array([1., 3.])
    """
    return _lyapunov("factor", A, B, E, False, trans, balance, False, progress)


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

    See Also
    --------
    lyapchol : The continuous equation.
    dlyap : X itself, for any Q.

    Notes
    -----
    Hammarling's method, in O(n³ + m n²) time. Every eigenvalue must lie inside the unit circle.

    References
    ----------
    - Hammarling (1982), "Numerical solution of the stable, non-negative definite Lyapunov
      equation", IMA J. Numer. Anal. 2(3).

    Examples
    --------
    >>> dlyapchol(0.6, 4).round(12)
    array([[5.]])
    """
    return _lyapunov("factor", A, B, E, True, trans, balance, False, progress)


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

    See Also
    --------
    dsylvester : The discrete equation.
    lyap : The case B = Aᴴ, with one reduction in place of two.

    Notes
    -----
    The Bartels–Stewart method, on the Schur forms of A and B. If one is much larger than the other,
    it may be reduced to Hessenberg form only. Either takes O(n³ + m³) time.

    References
    ----------
    - Bartels and Stewart (1972), "Solution of the matrix equation AX + XB = C", Comm. ACM 15(9).
    - Golub, Nash and Van Loan (1979), "A Hessenberg-Schur method for the problem AX + XB = C", IEEE
      Trans. Automat. Control 24(6).

    Examples
    --------
    >>> sylvester([[1, 0], [0, 3]], [[1]], [[-4], [-4]])
    array([[2.],
           [1.]])
    """
    return _solve(sylvester_problem(A, B, C, False, balance), progress)


def dsylvester(
    A: Any, B: Any, C: Any, *, balance: bool = True, progress: Progress = False
) -> Array:
    """Solve A X B − X + C = 0.

    The arguments, result and errors are those of `sylvester`.

    See Also
    --------
    sylvester : The continuous equation.
    dlyap : The case B = Aᴴ, with one reduction in place of two.

    Notes
    -----
    The method and its O(n³ + m³) cost are those of `sylvester`. The solution is unique unless the
    product of an eigenvalue of A and one of B is 1.

    Examples
    --------
    >>> dsylvester([[0.5, 0], [0, 0]], [[1]], [[1], [1]])
    array([[2.],
           [1.]])
    """
    return _solve(sylvester_problem(A, B, C, True, balance), progress)
