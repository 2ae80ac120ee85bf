"""The matrix-equation solvers of `scipy.linalg`, with its signatures, signs and dtypes.

SciPy is not needed. The work is done in double precision by the Python API, whose errors and
warnings these functions share. But a singular equation that has solutions gets one of them, and a
warning. So does a Riccati equation whose closed loop has an eigenvalue on the boundary.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lyapkit._accuracy import driver
from lyapkit._accuracy.driver import TOLERANCE, UNCHECKED
from lyapkit._accuracy.equation import Equation
from lyapkit._accuracy.verdict import place
from lyapkit._common.magnitudes import Array, frobenius_norm
from lyapkit._equations.lyapunov import read_lyapunov
from lyapkit._equations.riccati import solve_riccati
from lyapkit._equations.sylvester import read_sylvester

__all__ = [
    "solve_continuous_are",
    "solve_continuous_lyapunov",
    "solve_discrete_are",
    "solve_discrete_lyapunov",
    "solve_lyapunov",
    "solve_sylvester",
]

# The dtype codes that SciPy takes to single precision. Short integers count only on the right.
_SINGLE_COEFFICIENTS = "?efF"
_SINGLE_RIGHT_SIDES = "?bBhHefF"


def _if_consistent(equation: Equation, a: Array, b: Array, q: Array) -> Array | None:
    """A solution of the singular equation of A, B and Q, if its residual is small beside Q."""
    x, _, status = equation.replace(balance=False, form=None, tolerance=UNCHECKED).solve(None)
    with np.errstate(all="ignore"):
        residual = frobenius_norm(q + (a @ x @ b - x if equation.discrete else a @ x + x @ b))
        return x if not status and residual <= TOLERANCE * frobenius_norm(q) else None


def _solve_lyapunov(a: ArrayLike, q: ArrayLike, *, discrete: bool) -> Array:
    equation = read_lyapunov(a, q, None, discrete)
    equation.if_singular = lambda one: _if_consistent(one, one.a, one.a.conj().T, one.q)
    return driver.solve(equation)


def _dtype_code(matrix: Any) -> str:
    dtype = getattr(matrix, "dtype", None)
    return (dtype if isinstance(dtype, np.dtype) else np.asarray(matrix).dtype).char


def _in_scipy_convention(x: NDArray[Any], q: ArrayLike, *coefficients: ArrayLike) -> NDArray[Any]:
    """Change the sign of the solution, and round it to the precision that SciPy would return."""
    # Negating q instead would cost a copy, and wrap unsigned integers.
    np.subtract(0.0, x, out=x)
    single = all(_dtype_code(matrix) in _SINGLE_COEFFICIENTS for matrix in coefficients)
    if not single or _dtype_code(q) not in _SINGLE_RIGHT_SIDES:
        return x
    with np.errstate(over="ignore", under="ignore"):
        rounded: NDArray[Any] = x.astype(np.complex64 if x.dtype.kind == "c" else np.float32)
    overflowed = np.isinf(rounded).any(axis=(-2, -1))
    if overflowed.any():
        where = place(tuple(np.argwhere(overflowed)[0].tolist()))
        raise OverflowError(
            f"the solution{where} is too large for {rounded.dtype}; pass double-precision input"
        )
    return rounded


def solve_continuous_lyapunov(a: ArrayLike, q: ArrayLike) -> NDArray[Any]:
    """Solve AX + XAᴴ = Q.

    Parameters
    ----------
    a, q : (..., n, n) array_like
        Real or complex. Leading dimensions broadcast.

    Returns
    -------
    x : (..., n, n) ndarray
        In single precision if both arguments are, and otherwise in double.

    Raises
    ------
    lyapkit.SingularEquationError
        If there is no solution. SciPy warns and solves a perturbed equation.
    OverflowError
        If X does not fit its dtype.
    ValueError
        For a wrong shape, NaN or Inf.

    See Also
    --------
    lyapkit.lyap : The method and its cost. It has the opposite sign of Q, and takes an E.

    Examples
    --------
    >>> from lyapkit.scipy import solve_continuous_lyapunov
    >>> solve_continuous_lyapunov([[-1, 0], [0, -2]], [[2, 3], [3, 8]])
    array([[-1., -1.],
           [-1., -2.]])
    """
    return _in_scipy_convention(_solve_lyapunov(a, q, discrete=False), q, a)


solve_lyapunov = solve_continuous_lyapunov


def solve_discrete_lyapunov(a: ArrayLike, q: ArrayLike, method: str | None = None) -> NDArray[Any]:
    """Solve AXAᴴ − X + Q = 0.

    Parameters
    ----------
    a, q : (..., n, n) array_like
        Real or complex. Leading dimensions broadcast.
    method : {None, 'direct', 'bilinear'}, optional
        Checked, and otherwise without effect: the equation is always solved on A's Schur form.

    Returns
    -------
    x : (..., n, n) ndarray
        In double precision, whatever the arguments' precision.

    Raises
    ------
    lyapkit.SingularEquationError
        If there is no solution.
    OverflowError
        If X does not fit double precision.
    ValueError
        For a wrong shape, NaN, Inf or an unknown method.

    See Also
    --------
    lyapkit.dlyap : The method and its cost. It has the same signs, and takes an E.

    Examples
    --------
    >>> from lyapkit.scipy import solve_discrete_lyapunov
    >>> solve_discrete_lyapunov([[0.5, 0], [0, 0]], [[3, 1], [1, 2]])
    array([[4., 1.],
           [1., 2.]])
    """
    if method is not None and str(method).lower() not in ("direct", "bilinear"):
        raise ValueError(f"method must be None, 'direct' or 'bilinear', not {method!r}")
    return _solve_lyapunov(a, q, discrete=True)


def solve_sylvester(a: ArrayLike, b: ArrayLike, q: ArrayLike) -> NDArray[Any]:
    """Solve AX + XB = Q.

    Parameters
    ----------
    a : (..., m, m) array_like
    b : (..., n, n) array_like
    q : (..., m, n) array_like
        Real or complex. Leading dimensions broadcast. Error messages call `q` C.

    Returns
    -------
    x : (..., m, n) ndarray
        In single precision if all arguments are, and otherwise in double.

    Raises
    ------
    lyapkit.SingularEquationError
        If A and −B share an eigenvalue, and there is no solution.
    OverflowError
        If X does not fit its dtype.
    ValueError
        For a wrong shape, NaN or Inf.

    See Also
    --------
    lyapkit.sylvester : The method and its cost. It has the opposite sign of Q.

    Examples
    --------
    >>> from lyapkit.scipy import solve_sylvester
    >>> solve_sylvester([[1, 0], [0, 3]], [[1]], [[2], [8]])
    array([[1.],
           [2.]])
    """
    equation = read_sylvester(a, b, q, False)
    equation.if_singular = lambda one: _if_consistent(one, one.a, one.b, one.c)
    return _in_scipy_convention(driver.solve(equation), q, a, b)


def _solve_are(discrete: bool, a: Any, b: Any, q: Any, r: Any, e: Any, s: Any) -> NDArray[Any]:
    return solve_riccati((a, b, q, r, s, e), discrete, admits_boundary=True, wants_gain=False).X


def solve_continuous_are(
    a: ArrayLike,
    b: ArrayLike,
    q: ArrayLike,
    r: ArrayLike,
    e: ArrayLike | None = None,
    s: ArrayLike | None = None,
    balanced: bool = True,
) -> NDArray[Any]:
    """Solve AᴴXE + EᴴXA − (EᴴXB + S)R⁻¹(BᴴXE + Sᴴ) + Q = 0 for the stabilizing X.

    Parameters
    ----------
    a, q, e : (..., n, n) array_like
    b, s : (..., n, m) array_like
    r : (..., m, m) array_like
        Real or complex. Leading dimensions broadcast.
    balanced : bool
        It has no effect: the equation is always balanced.

    Returns
    -------
    x : (..., n, n) ndarray
        In double precision, whatever the arguments' precision.

    Raises
    ------
    lyapkit.NoSolutionError
        If there is no such solution. It is a `LinAlgError` and a `ValueError`.
    ValueError
        For a wrong shape, NaN or Inf, or a Q or R that is not Hermitian.

    See Also
    --------
    lyapkit.care : The method and its cost. It returns the gain and the closed loop too.

    Examples
    --------
    >>> from lyapkit.scipy import solve_continuous_are
    >>> solve_continuous_are([[0]], [[1]], [[4]], [[1]])
    array([[2.]])
    """
    return _solve_are(False, a, b, q, r, e, s)


def solve_discrete_are(
    a: ArrayLike,
    b: ArrayLike,
    q: ArrayLike,
    r: ArrayLike,
    e: ArrayLike | None = None,
    s: ArrayLike | None = None,
    balanced: bool = True,
) -> NDArray[Any]:
    """Solve AᴴXA − EᴴXE − (AᴴXB + S)(R + BᴴXB)⁻¹(BᴴXA + Sᴴ) + Q = 0 for the stabilizing X.

    The arguments, result and errors are those of `solve_continuous_are`.

    See Also
    --------
    lyapkit.dare : The method and its cost. It returns the gain and the closed loop too.

    Examples
    --------
    >>> from lyapkit.scipy import solve_discrete_are
    >>> solve_discrete_are([[2]], [[1]], [[0]], [[1]])
    array([[3.]])
    """
    return _solve_are(True, a, b, q, r, e, s)
