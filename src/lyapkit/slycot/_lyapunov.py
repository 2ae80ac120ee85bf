"""The standard Lyapunov solvers of `slycot.synthesis`."""

import warnings
from typing import SupportsInt, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lyapkit import _core
from lyapkit.slycot._info import report
from lyapkit.slycot._recovery import solve_again

_Matrix: TypeAlias = NDArray[np.float64]
_Eigenvalues: TypeAlias = NDArray[np.complex128]
_Mode: TypeAlias = str | bytes


def sb03md57(
    A: ArrayLike,
    U: ArrayLike | None = None,
    C: ArrayLike | None = None,
    dico: _Mode = "C",
    job: _Mode = "X",
    fact: _Mode = "N",
    trana: _Mode = "N",
    ldwork: SupportsInt | None = None,
) -> tuple[_Matrix, _Matrix, _Matrix, float, float, float, _Eigenvalues]:
    """Solve A'X + XA = scale·C, or A'XA − X = scale·C, for a symmetric X.

    Parameters
    ----------
    A : (n, n) array_like
        With ``fact='F'``, its real Schur form. n is at most 32767, or 26754 for the
        discrete separation.
    U : (n, n) array_like, optional
        With ``fact='F'``, the Schur vectors; None is the identity. Otherwise not read.
    C : (n, n) array_like, optional
        Only the upper triangle is read. None is zero.
    dico : {'C', 'D'}
        The continuous (first) or the discrete (second) equation.
    job : {'X', 'S', 'B'}
        Compute X, the separation, or both with an error bound.
    fact : {'N', 'F'}
        'F' if A and U are Schur factors already.
    trana : {'N', 'T', 'C'}
        'T' or 'C' swaps A with A' in the equation.
    ldwork : int, optional
        Checked against SLICOT's minimum. The best workspace is always used.

    Returns
    -------
    Ar, Ur : (n, n) ndarray
        The Schur factors: A = Ur·Ar·Ur'.
    X : (n, n) ndarray
        The solution. With ``job='S'``, a copy of C.
    scale : float
        1.0, or a smaller power of two if X would come near overflow. 0.0 with ``job='S'``.
    sep : float
        An estimate of the smallest singular value of the Lyapunov operator. 0.0 with ``job='X'``.
    ferr : float
        With ``job='B'``, an estimated bound on the relative error of X. Otherwise 0.0.
    w : (n,) complex ndarray
        The eigenvalues of A.

    Raises
    ------
    SlycotParameterError
        An argument is illegal.
    SlycotArithmeticError
        The Schur form was not found, or no scale factor keeps X finite.

    Warns
    -----
    SlycotResultWarning
        The equation is singular or nearly so. This warning is a `SlycotError` too.

    See Also
    --------
    lyapkit.lyap : The continuous equation, with no modes or scale factor.
    lyapkit.dlyap : The discrete one.

    Notes
    -----
    The Bartels–Stewart method, in O(n³) time.

    References
    ----------
    - Bartels and Stewart (1972), "Solution of the matrix equation AX + XB = C", Comm. ACM 15(9).
    - Barraud (1977), "A numerical algorithm to solve AᵀXA − X = Q", IEEE Trans. Automat. Control
      22(5).

    Examples
    --------
    >>> sb03md57([[-1, 0], [0, -2]], C=[[-2, -3], [-3, -8]])[2].round(12).tolist()
    [[1.0, 1.0], [1.0, 2.0]]
    """
    results, status = _core.sb03md(A, U, C, dico, job, fact, trana, ldwork)
    if status is not None:
        results, status = solve_again(results, status)
    if status is not None:
        report(status)
    return results


def sb03md(
    n: SupportsInt,
    C: ArrayLike | None,
    A: ArrayLike,
    U: ArrayLike | None,
    dico: _Mode,
    job: _Mode = "X",
    fact: _Mode = "N",
    trana: _Mode = "N",
    ldwork: SupportsInt | None = None,
) -> tuple[_Matrix, float, float, float, _Eigenvalues]:
    """The deprecated form of `sb03md57`, which returns ``X, scale, sep, ferr, w``.

    As in slycot, n is ignored: the order is that of A.
    """
    warnings.warn("sb03md is deprecated: use sb03md57", DeprecationWarning, stacklevel=2)
    results, status = _core.sb03md(A, U, C, dico, job, fact, trana, ldwork)
    if status is not None:
        results, status = solve_again(results, status)
    if status is not None:
        report(status)
    return results[2:]


def sb03od(
    n: SupportsInt,
    m: SupportsInt,
    A: ArrayLike,
    Q: ArrayLike | None,
    B: ArrayLike,
    dico: _Mode,
    fact: _Mode = "N",
    trans: _Mode = "N",
    ldwork: SupportsInt | None = None,
) -> tuple[_Matrix, float, _Eigenvalues]:
    """Solve A'X + XA = −scale²·B'B, or A'XA − X = −scale²·B'B, for the factor U of X = U'U.

    Parameters
    ----------
    n, m : int
        The order of A, at most 32767, and the number of rows of B.
    A : (n, n) array_like
        A stable matrix. With ``fact='F'``, its real Schur form.
    Q : (n, n) array_like or None
        With ``fact='F'``, the Schur vectors. Otherwise not read; but if A and Q are distinct,
        writable, Fortran-ordered float64 arrays, they receive the Schur factors.
    B : (m, n) array_like
        It may be padded to (n, n); the padding is not read.
    dico : {'C', 'D'}
        The continuous (first) or the discrete (second) equation.
    fact : {'N', 'F'}
        'F' if A and Q are Schur factors already.
    trans : {'N', 'T'}
        'T' transposes A, B and U in the equation, so B is (n, m) and X = UU'.
    ldwork : int, optional
        Checked against SLICOT's minimum. The best workspace is always used.

    Returns
    -------
    U : (n, n) ndarray
        Upper triangular, with a non-negative diagonal. All NaN if A is not stable.
    scale : float
        1.0, or a smaller power of two if U would come near overflow.
    w : (n,) complex ndarray
        The eigenvalues of A.

    Raises
    ------
    SlycotParameterError
        An argument is illegal.
    SlycotArithmeticError
        The Schur form was not found, the one given is not one, or no scale factor keeps U finite.

    Warns
    -----
    SlycotResultWarning
        A is not stable (``info`` is 2 or 3), or only just stable (``info`` is 1).

    See Also
    --------
    lyapkit.lyapchol : The continuous equation, with no modes or scale factor.
    lyapkit.dlyapchol : The discrete one.

    Notes
    -----
    Hammarling's method, in O(n³ + m n²) time.

    References
    ----------
    - Hammarling (1982), "Numerical solution of the stable, non-negative definite Lyapunov
      equation", IMA J. Numer. Anal. 2(3).

    Examples
    --------
    >>> sb03od(2, 2, [[-2, 0], [0, -8]], None, [[2, 0], [0, 12]], "C")[0].diagonal().round(12)
    array([1., 3.])
    """
    results, status = _core.sb03od(n, m, A, Q, B, dico, fact, trans, ldwork)
    if status is not None:
        results, status = solve_again(results, status)
    if status is not None:
        report(status)
    return results
