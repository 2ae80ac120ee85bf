"""The generalized Lyapunov solvers of `slycot.synthesis`."""

from typing import SupportsInt, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lyapkit import _core
from lyapkit.slycot._info import report
from lyapkit.slycot._recovery import solve_again

_Array: TypeAlias = NDArray[np.float64]
_Mode: TypeAlias = str | bytes


def sg03ad(
    dico: _Mode,
    job: _Mode,
    fact: _Mode,
    trans: _Mode,
    uplo: _Mode,
    N: SupportsInt,
    A: ArrayLike,
    E: ArrayLike,
    Q: ArrayLike | None,
    Z: ArrayLike | None,
    X: ArrayLike,
    ldwork: SupportsInt | None = None,
) -> tuple[_Array, _Array, _Array, _Array, _Array, float, float, float, _Array, _Array, _Array]:
    """Solve A'XE + E'XA = scale·Y, or A'XA − E'XE = scale·Y, for a symmetric X.

    Parameters
    ----------
    dico : {'C', 'D'}
        The continuous (first) or the discrete (second) equation.
    job : {'X', 'S', 'B'}
        Compute X, the separation, or both with an error bound.
    fact : {'N', 'F'}
        'F' if A, E, Q and Z are generalized Schur factors already.
    trans : {'N', 'T'}
        'T' swaps A with A' and E with E' in the equation.
    uplo : {'U', 'L'}
        The triangle of Y that is read.
    N : int
        The order of the matrices.
    A, E : (N, N) array_like
        With ``fact='F'``, quasi-triangular and triangular.
    Q, Z : (N, N) array_like or None
        With ``fact='F'``, the left and right Schur vectors. Otherwise not read.
    X : (N, N) array_like
        The right-hand side Y.
    ldwork : int, optional
        Checked against slycot's minimum. The best workspace is always used.

    Returns
    -------
    As, Es, Q, Z : (N, N) ndarray
        The Schur factors: A = Q·As·Z' and E = Q·Es·Z'.
    X : (N, N) ndarray
        The solution. With ``job='S'``, a copy of Y.
    scale, sep, ferr : float
        As from `sb03md57`.
    alphar, alphai, beta : (N,) ndarray
        The eigenvalues of the pencil are (alphar + i·alphai) / beta.

    Raises
    ------
    SlycotParameterError
        An argument is illegal.
    SlycotArithmeticError
        The Schur form was not found, the one given is not one, or no scale factor keeps X finite.

    Warns
    -----
    SlycotResultWarning
        The equation is singular or nearly so.

    See Also
    --------
    lyapkit.lyap : With ``E=``, the continuous equation, with no modes or scale factor.
    lyapkit.dlyap : The discrete one.

    Notes
    -----
    The Bartels–Stewart method on the generalized Schur form, in O(N³) time.

    References
    ----------
    - Penzl (1998), "Numerical solution of generalized Lyapunov equations", Adv. Comput. Math. 8.

    Examples
    --------
    >>> sg03ad("C", "X", "N", "N", "U", 1, [[-1]], [[2]], None, None, [[-12]])[4]
    array([[3.]])
    """
    results, status = _core.sg03ad(dico, job, fact, trans, uplo, N, A, E, Q, Z, X, ldwork)
    if status is not None:
        results, status = solve_again(results, status)
    if status is not None:
        report(status)
    return results


def sg03bd(
    n: SupportsInt,
    m: SupportsInt,
    A: ArrayLike,
    E: ArrayLike,
    Q: ArrayLike | None,
    Z: ArrayLike | None,
    B: ArrayLike,
    dico: _Mode,
    fact: _Mode = "N",
    trans: _Mode = "N",
    ldwork: SupportsInt | None = None,
) -> tuple[_Array, float, NDArray[np.complex128]]:
    """Solve A'XE + E'XA = −scale²·B'B, or A'XA − E'XE = −scale²·B'B, for U with X = U'U.

    Parameters
    ----------
    n, m : int
        The order of A and E, and the number of rows of B.
    A, E : (n, n) array_like
        A stable pencil. With ``fact='F'``, quasi-triangular and triangular.
    Q, Z : (n, n) array_like or None
        With ``fact='F'``, the left and right Schur vectors. Otherwise not read; but if A, E, Q and
        Z are distinct, writable, Fortran-ordered float64 arrays, they receive the Schur factors.
    B : (m, n) array_like
        It may be padded to (n, n); the padding is not read.
    dico : {'C', 'D'}
        The continuous (first) or the discrete (second) equation.
    fact : {'N', 'F'}
        'F' if A, E, Q and Z are generalized Schur factors already.
    trans : {'N', 'T'}
        'T' transposes A, E, B and U in the equation, so B is (n, m) and X = UU'.
    ldwork : int, optional
        Checked against slycot's minimum. The best workspace is always used.

    Returns
    -------
    U : (n, n) ndarray
        Upper triangular, with a non-negative diagonal.
    scale : float
        1.0, or a smaller power of two if U would come near overflow.
    eigenvalues : (n,) complex ndarray
        Those of the pencil.

    Raises
    ------
    SlycotParameterError
        An argument is illegal.
    SlycotArithmeticError
        The pencil is not stable, its Schur form was not found, the one given is not one, or no
        scale factor keeps U finite.

    Warns
    -----
    SlycotResultWarning
        The pencil is only just stable.

    See Also
    --------
    lyapkit.lyapchol : With ``E=``, the continuous equation, with no modes or scale factor.
    lyapkit.dlyapchol : The discrete one.

    Notes
    -----
    Hammarling's method on the generalized Schur form, in O(n³ + m n²) time.

    References
    ----------
    - Penzl (1998), "Numerical solution of generalized Lyapunov equations", Adv. Comput. Math. 8.

    Examples
    --------
    >>> sg03bd(1, 1, [[-1]], [[2]], None, None, [[6]], "C")[0]
    array([[3.]])
    """
    results, status = _core.sg03bd(n, m, A, E, Q, Z, B, dico, fact, trans, ldwork)
    if status is not None:
        results, status = solve_again(results, status)
    if status is not None:
        report(status)
    return results
