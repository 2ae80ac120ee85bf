"""The Riccati solvers of `slycot.synthesis`."""

from typing import Any, SupportsInt, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lyapkit import _core
from lyapkit._common.magnitudes import Array, exponent
from lyapkit._core import matrix_argument as _matrix
from lyapkit._core import mode_argument as _mode
from lyapkit._core import size_argument as _size
from lyapkit.slycot._arguments import as_matrix, check_ldwork, mode_text
from lyapkit.slycot._riccati.forms import (
    hamiltonian_forms,
    padded,
    pencil_forms,
    solve,
    symplectic_forms,
)
from lyapkit.slycot.exceptions import SlycotArithmeticError, SlycotParameterError

_Mode: TypeAlias = str | bytes


def _optional_mode(value: _Mode | None, name: str, position: int, letters: bytes) -> str:
    """None asks for the default, which is the first letter."""
    return _mode(letters[:1] if value is None else value, name, position, letters)


def sb02md(
    n: SupportsInt,
    A: ArrayLike,
    G: ArrayLike,
    Q: ArrayLike,
    dico: _Mode,
    hinv: _Mode | None = "D",
    uplo: _Mode | None = "U",
    scal: _Mode | None = "N",
    sort: _Mode | None = "S",
    ldwork: SupportsInt | None = None,
) -> tuple[Array, float, Array, Array, Array, Array]:
    """Solve Q + A'X + XA − XGX = 0, or X = Q + A'X(I + GX)⁻¹A.

    Parameters
    ----------
    n : int
    A, G, Q : (n, n) array_like
        G and Q are symmetric, and only their triangle `uplo` is read.
    dico : {'C', 'D'}
        The continuous (first) or the discrete (second) equation, which needs an invertible A.
    hinv : {'D', 'I'}
        In discrete time, whether S belongs to the symplectic matrix or to its inverse.
    uplo : {'U', 'L'}
    scal : {'N', 'G'}
        'G' gives the S and U of the equation in which Q and G have exchanged their norms, if Q is
        the larger. X is the same.
    sort : {'S', 'U'}
        Whether the stable eigenvalues come first in S. **In discrete time, X is stabilizing only
        for (hinv, sort) = ('I', 'S') or ('D', 'U'), and so not by default.**
    ldwork : int, optional
        Checked against SLICOT's minimum. The best workspace is always used.

    Returns
    -------
    X : (n, n) ndarray
    rcond : float
        The reciprocal condition number of the leading n×n block of U.
    w : (2n,) complex ndarray
        The eigenvalues of the closed loop, and then their mirror images.
    S, U : (2n, 2n) ndarray
        The ordered Schur form of the Hamiltonian or symplectic matrix, and its basis. Its own
        eigenvalues have errors relative to the norm of that matrix, which for a badly scaled model
        can upset their order. X and w do not depend on it.
    A_inv : (n, n) ndarray
        A, or in discrete time its inverse.

    Raises
    ------
    SlycotParameterError
        An argument is illegal.
    SlycotArithmeticError
        `info` is 1 for a singular A, 4 for an eigenvalue on the boundary, and 5 if there is no X
        for another cause.

    Warns
    -----
    SlycotResultWarning
        X may have fewer than eight digits, or its closed loop has an eigenvalue on the boundary.

    See Also
    --------
    lyapkit.care : The method and its cost.

    Examples
    --------
    >>> float(sb02md(1, [[0]], [[1]], [[4]], "C")[0].item())
    2.0
    """
    discrete = _mode(dico, "dico", 1, b"CD") == "D"
    hinv = _optional_mode(hinv, "hinv", 2, b"DI") if discrete else "I"
    uplo = _optional_mode(uplo, "uplo", 3, b"UL")
    is_scaled = _optional_mode(scal, "scal", 4, b"NG") == "G"
    stable_first, n = _optional_mode(sort, "sort", 5, b"SU") == "S", _size(n, "n", 6)
    a = _matrix(A, "A", 7, n, n)
    g, q = _matrix(G, "G", 9, n, n, uplo), _matrix(Q, "Q", 11, n, n, uplo)
    if ldwork is not None:
        check_ldwork(22, ldwork, max(3, 6 * n))
    try:
        inverse = np.linalg.inv(a) if discrete else None
    except np.linalg.LinAlgError:
        raise SlycotArithmeticError("A is singular; sb02od solves such an equation", 1) from None
    matrices = {"A": a, "G": g, "Q": q}
    solved = solve("sb02md", matrices, discrete, stable_first == (hinv == "I"))
    y = solved.x
    if is_scaled and n:
        with np.errstate(all="ignore"):
            if 0 < (ratio := np.linalg.norm(g, 1) / np.linalg.norm(q, 1)) < 1:
                matrices, y = {"A": a, "G": g / ratio, "Q": q * ratio}, y * ratio
    if inverse is None:
        forms = hamiltonian_forms(matrices, y, solved, stable_first)
    else:
        forms = symplectic_forms(matrices, y, solved, stable_first, inverse, hinv)
    return solved.x, forms.rcond, forms.w, forms.s, forms.u, a if inverse is None else inverse


def sb02mt(
    n: SupportsInt,
    m: SupportsInt,
    B: ArrayLike,
    R: ArrayLike,
    A: ArrayLike | None = None,
    Q: ArrayLike | None = None,
    L: ArrayLike | None = None,
    fact: _Mode = "N",
    jobl: _Mode = "Z",
    uplo: _Mode | None = "U",
    ldwork: SupportsInt | None = None,
) -> tuple[Array, Array, Array, Array, Array, Array, int, Array]:
    """Compute G = BR⁻¹B' for `sb02md`, and with a cross term A − BR⁻¹L' and Q − LR⁻¹L'.

    Parameters
    ----------
    n, m : int
    B : (n, m) array_like
    R : (m, m) array_like
        Symmetric; only the triangle `uplo` is read. With ``fact='C'``, its Cholesky factor.
    A, Q, L : array_like, optional
        Of shapes (n, n), (n, n) and (n, m). They are needed with ``jobl='N'``.
    fact : {'N', 'C'}
    jobl : {'Z', 'N'}
        Whether L is zero. As in slycot, any other letter stands for 'N'.
    uplo : {'U', 'L'}
    ldwork : int, optional
        It has no effect.

    Returns
    -------
    A_b, B_b, Q_b, R_b, L_b : ndarray
        The new A and Q, and the factors of R. If those are Cholesky's, B and L are divided by the
        factor. With ``jobl='Z'``, A_b, Q_b and L_b are 1×1 zeros.
    ipiv : int32 ndarray
        The pivots of an indefinite R, as from LAPACK's DSYTRF.
    oufact : int
        1 for Cholesky's factors, and 2 for those of an indefinite R.
    G : (n, n) ndarray
        The triangle `uplo`. The other is zero.

    Raises
    ------
    SlycotParameterError
        An argument is illegal.
    SlycotArithmeticError
        R is singular (`info` is the place of the pivot), or nearly so (m + 1).

    See Also
    --------
    lyapkit.care : It takes B and R themselves, which is more accurate.

    Examples
    --------
    >>> sb02mt(2, 1, [[2], [4]], [[4]])[-1].tolist()
    [[1.0, 2.0], [0.0, 4.0]]
    """
    is_factored = _mode(fact, "fact", 3, b"NC") == "C"
    has_l = mode_text(jobl)[:1] not in ("Z", "z")
    uplo, n, m = _optional_mode(uplo, "uplo", 4, b"UL"), _size(n, "n", 5), _size(m, "m", 6)
    b, r = _matrix(B, "B", 9, n, m), _matrix(R, "R", 13, m, m, uplo, False)
    if ldwork is not None:
        check_ldwork(23, ldwork, 1)
    if not has_l:
        a, q, cross = np.zeros((1, 1)), np.zeros((1, 1)), np.zeros((1, 1))
    elif A is None or Q is None or L is None:
        raise SlycotParameterError(f"jobl={jobl!r} needs A, Q and L", -7)
    else:
        a, q = _matrix(A, "A", 7, n, n), _matrix(Q, "Q", 11, n, n, uplo, False)
        cross = _matrix(L, "L", 15, n, m)
    pivots, kind, g, info = _core.weigh_inputs(
        a, b, q, r, cross if has_l else None, uplo, is_factored
    )
    if info == _core.INFO_OUT_OF_MEMORY:
        raise MemoryError("sb02mt could not allocate its workspace")
    if info:
        raise SlycotArithmeticError(f"R is {'nearly ' * (info > m)}singular", info)
    return a, b, q, r, cross, np.zeros(1, np.int32) if is_factored else pivots, kind, g


def _weight(
    value: Any, name: str, position: int, order: int, uplo: str, rows: Any = False
) -> Array:
    """A weight, or one that is given as a factor of so many rows. None stands for any number."""
    if rows is False:
        return _matrix(value, name, position, order, order, uplo)
    if rows is None:
        rows = len(as_matrix(name, position, value, (1, order)))
    factor = _matrix(value, name, position, rows, order)
    with np.errstate(all="ignore"):
        return _matrix(factor.T @ factor, f"{name}'{name}", position, order, order, "U")


def sb02od(
    n: SupportsInt,
    m: SupportsInt,
    A: ArrayLike,
    B: ArrayLike,
    Q: ArrayLike,
    R: ArrayLike,
    dico: _Mode,
    p: SupportsInt | None = None,
    L: ArrayLike | None = None,
    fact: _Mode = "N",
    uplo: _Mode | None = "U",
    sort: _Mode | None = "S",
    tol: float | None = 0.0,
    ldwork: SupportsInt | None = None,
) -> tuple[Array, float, Array, Array, Array]:
    """Solve Q + A'X + XA − (L + XB)R⁻¹(L + XB)' = 0, or its discrete form, as `lyapkit.dare` does.

    Parameters
    ----------
    n, m : int
    A, B, Q, R : array_like
        Of shapes (n, n), (n, m), (n, n) and (m, m). Only the triangle `uplo` of Q and R is read.
    dico : {'C', 'D'}
        The continuous or the discrete equation. In the discrete one, A and R may be singular.
    p : int, optional
        The rows of a factor. They are counted by default.
    L : (n, m) array_like, optional
    fact : {'N', 'C', 'D', 'B'}
        'C' if the argument Q is a (p, n) factor C of Q = C'C, 'D' if R is such a factor, and 'B'
        if both are.
    uplo : {'U', 'L'}
    sort : {'S', 'U'}
        Whether X is to be stabilizing, or anti-stabilizing.
    tol, ldwork : optional
        They have no effect, but `ldwork` is checked against SLICOT's minimum.

    Returns
    -------
    X : (n, n) ndarray
    rcond : float
        The reciprocal condition number of the leading n×n block of the Schur vectors.
    w : (2n,) complex ndarray
        The eigenvalues of the closed loop, and then their mirror images.
    S : (2n + m, 2n + m) ndarray
    T : (2n + m, 2n) ndarray
        The ordered generalized Schur form of the pencil, in the leading 2n×2n blocks. Its weights
        are scaled by the power of two that brings X near 1.

    Raises
    ------
    SlycotParameterError
        An argument is illegal.
    SlycotArithmeticError
        `info` is 5 for an eigenvalue on the boundary or a singular R, and 6 if there is no X for
        another cause.

    Warns
    -----
    SlycotResultWarning
        As from `sb02md`.

    See Also
    --------
    lyapkit.care : The method and its cost.

    Examples
    --------
    >>> float(sb02od(1, 1, [[0]], [[1]], [[4]], [[1]], "C")[0].item())
    2.0
    """
    discrete, fact = _mode(dico, "dico", 1, b"CD") == "D", _mode(fact, "fact", 3, b"NCDB")
    uplo = _optional_mode(uplo, "uplo", 4, b"UL")
    stabilizing = _optional_mode(sort, "sort", 6, b"SU") == "S"
    n, m = _size(n, "n", 7), _size(m, "m", 8)
    rows = None if p is None or fact == "N" else _size(p, "p", 9)
    matrices = {
        "A": _matrix(A, "A", 10, n, n),
        "B": _matrix(B, "B", 12, n, m),
        "Q": _weight(Q, "Q", 14, n, uplo, fact in "CB" and rows),
        "R": _weight(R, "R", 16, m, uplo, fact in "DB" and rows),
    }
    if L is not None:
        matrices["S"] = _matrix(L, "L", 18, n, m)
    if ldwork is not None:
        check_ldwork(35, ldwork, max(3, 6 * n))
    solved = solve("sb02od", matrices, discrete, stabilizing)
    # The form is that for the unit of cost in which X is near 1.
    power = min(max(exponent(solved.x), -1000), 1000)
    y = 2.0**-power * solved.x
    s, t, _, w, _, rcond = pencil_forms("sb02od", matrices, y, solved, discrete, stabilizing, power)
    return solved.x, rcond, w, padded(s, 2 * n + m, 2 * n + m), padded(t, 2 * n + m, 2 * n)


def sg02ad(
    dico: _Mode,
    jobb: _Mode,
    fact: _Mode,
    uplo: _Mode,
    jobl: _Mode,
    scal: _Mode,
    sort: _Mode,
    acc: _Mode,
    N: SupportsInt,
    M: SupportsInt,
    P: SupportsInt,
    A: ArrayLike,
    E: ArrayLike,
    B: ArrayLike,
    Q: ArrayLike,
    R: ArrayLike,
    L: ArrayLike,
    ldwork: SupportsInt | None = None,
    tol: float | None = -1,
) -> tuple[float, Array, Array, Array, Array, Array, Array, Array, int]:
    """Solve Q + A'XE + E'XA − (L + E'XB)R⁻¹(L + E'XB)' = 0, or its discrete form.

    Parameters
    ----------
    dico, fact, uplo, sort
        As for `sb02od`.
    jobb : {'B', 'G'}
        'G' if the argument B is the symmetric G = BR⁻¹B'. R, L and M are then not read.
    jobl : {'Z', 'N'}
        'Z' if L is zero, and is not to be read.
    scal, acc : {'G', 'N'}, {'R', 'N'}
        They have no effect: the equation is always scaled, and X refined.
    N, M, P : int
        The states, the inputs, and the rows of a factor.
    A, E, B, Q, R, L : array_like
    ldwork, tol : optional
        They have no effect.

    Returns
    -------
    rcondu : float
        The reciprocal condition number of the leading N×N block of U.
    X : (N, N) ndarray
    alfar, alfai, beta : (2N,) ndarray
        The first N of (alfar + i·alfai) / beta are the eigenvalues of the closed loop.
    S, T : ndarray
        As from `sb02od`. With ``jobb='G'`` both are (2N, 2N).
    U : (2N, 2N) ndarray
        The right Schur vectors.
    iwarn : int
        1 if the call has warned, and else 0.

    Raises
    ------
    SlycotParameterError
        An argument is illegal.
    SlycotArithmeticError
        `info` is 5 for an eigenvalue on the boundary or a singular E or R, and 7 if there is no X
        for another cause.

    Warns
    -----
    SlycotResultWarning
        As from `sb02md`.

    See Also
    --------
    lyapkit.care : The method and its cost.

    Examples
    --------
    >>> modes = "C", "B", "N", "U", "Z", "N", "S", "R"
    >>> float(sg02ad(*modes, 1, 1, 0, [[0]], [[2]], [[1]], [[4]], [[1]], [[0]])[1].item())
    1.0
    """
    discrete, has_g = _mode(dico, "dico", 1, b"CD") == "D", _mode(jobb, "jobb", 2, b"BG") == "G"
    fact, uplo = _mode(fact, "fact", 3, b"NCDB"), _mode(uplo, "uplo", 4, b"UL")
    has_l = not has_g and _mode(jobl, "jobl", 5, b"ZN") == "N"
    if not has_g:
        _mode(scal, "scal", 6, b"GN")
    stabilizing = _mode(sort, "sort", 7, b"SU") == "S"
    _mode(acc, "acc", 8, b"RN")
    n, m = _size(N, "N", 9), 0 if has_g else _size(M, "M", 10)
    rows = 0 if fact == "N" else _size(P, "P", 11)
    matrices = {"A": _matrix(A, "A", 12, n, n), "E": _matrix(E, "E", 14, n, n)}
    if has_g:
        matrices |= {"G": _weight(B, "B", 16, n, uplo), "Q": _weight(Q, "Q", 18, n, uplo)}
    else:
        matrices["B"] = _matrix(B, "B", 16, n, m)
        matrices["Q"] = _weight(Q, "Q", 18, n, uplo, fact in "CB" and rows)
        matrices["R"] = _weight(R, "R", 20, m, uplo, fact in "DB" and rows)
    if has_l:
        matrices["S"] = _matrix(L, "L", 22, n, m)
    if ldwork is not None:
        check_ldwork(39, ldwork, 1)
    solved = solve("sg02ad", matrices, discrete, stabilizing)
    y = solved.x @ matrices["E"]
    s, t, u, w, values, rcond = pencil_forms("sg02ad", matrices, y, solved, discrete, stabilizing)
    alfar, alfai, beta = values.T
    beta[:n][beta[:n] == 0] = 1
    alpha = w[:n] * beta[:n]
    alfar[:n], alfai[:n] = alpha.real, alpha.imag
    s, t = padded(s, 2 * n + m, 2 * n + m), padded(t, 2 * n + m, 2 * n)
    return rcond, solved.x, alfar, alfai, beta, s, t, u, int(solved.has_warning)
