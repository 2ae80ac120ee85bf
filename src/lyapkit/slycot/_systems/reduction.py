"""Balanced truncation and singular perturbation, as in `slycot.analysis`."""

import warnings
from typing import Any, SupportsInt, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lyapkit._common.magnitudes import Array
from lyapkit._core import matrix_argument, mode_argument, size_argument
from lyapkit._systems.reading import Model
from lyapkit._systems.splitting import joined
from lyapkit._systems.truncation import balance_stable, balance_stable_part
from lyapkit.slycot._arguments import check_ldwork, real_number
from lyapkit.slycot._systems.signals import signals
from lyapkit.slycot.exceptions import SlycotParameterError, SlycotResultWarning

_Mode: TypeAlias = str | bytes
# A pole this near to the boundary is kept, whatever alpha is.
_NEAR = float(np.finfo(float).eps) ** 0.5


def _read(
    modes: tuple[Any, ...], sizes: tuple[Any, ...], matrices: tuple[Any, ...], first: int
) -> Model:
    """`first` is the place of A in the Fortran call."""
    discrete = mode_argument(modes[0], "dico", 1, b"CD") == "D"
    mode_argument(modes[1], "job", 2, b"BN")
    mode_argument(modes[2], "equil", 3, b"SN")
    n, m, p = (size_argument(x, "nmp"[k], 5 + k) for k, x in enumerate(sizes))
    shapes = (n, n), (n, m), (p, n), (p, m)
    read = [
        matrix_argument(x, "ABCD"[k], first + 2 * k, *shapes[k]) for k, x in enumerate(matrices)
    ]
    return Model(
        read[0], read[1], read[2], read[3] if read[3:] else np.zeros((p, m)), None, discrete
    )


def _least_margin(alpha: Any, discrete: bool) -> float:
    alpha = float(discrete) if alpha is None else real_number("alpha", 9, alpha)
    if not (0 <= alpha <= 1 if discrete else alpha <= 0):
        allowed = "from 0 to 1" if discrete else "at most 0"
        raise SlycotParameterError(f"alpha must be {allowed}, but is {alpha}", -9)
    return float(discrete - alpha) or _NEAR


def _reduce(
    model: Model, nr: Any, tol: float, least_margin: float | None, match_dc: bool, floor: float = 0
) -> tuple[Model, int, Array]:
    """The reduced model, the order of the stable part, and its Hankel values padded with zeros."""
    n = len(model.a)
    if nr is not None and (nr := size_argument(nr, "nr", 8)) > n:
        raise SlycotParameterError(f"nr must be at most n = {n}, but is {nr}", -8)
    with signals(unstable=2, failed=1, stacklevel=5):
        if least_margin is None:
            kept, stable = None, balance_stable(model)
        else:
            kept, stable = balance_stable_part(model, True, None, least_margin)
        count = n - len(stable.values)
        minimal = min(stable.minimal_order(), int(np.count_nonzero(stable.values > floor)))
        wanted = int(np.count_nonzero(stable.values[:minimal] > tol)) if nr is None else nr - count
        reduced = stable.truncated(min(max(wanted, 0), minimal), match_dc)
    if wanted > minimal:
        message = f"nr is lowered to {count + minimal}, the order of a minimal realization"
        warnings.warn(SlycotResultWarning(message, 1, 0), stacklevel=3)
    elif wanted < 0 and count < n:
        message = f"nr is raised to {count}, the number of poles beyond alpha"
        warnings.warn(SlycotResultWarning(message, 2, 0), stacklevel=3)
    values = np.concatenate([stable.values, np.zeros(count)])
    return reduced if kept is None else joined(kept, reduced), n - count, values


def ab09ad(
    dico: _Mode,
    job: _Mode,
    equil: _Mode,
    n: SupportsInt,
    m: SupportsInt,
    p: SupportsInt,
    A: ArrayLike,
    B: ArrayLike,
    C: ArrayLike,
    nr: SupportsInt | None = None,
    tol: float = 0,
    ldwork: SupportsInt | None = None,
) -> tuple[int, Array, Array, Array, Array]:
    """Reduce a stable system by balanced truncation.

    Parameters
    ----------
    dico : {'C', 'D'}
        Continuous or discrete time.
    job, equil : {'B', 'N'}, {'S', 'N'}
        They have no effect: the model is always scaled first, and the result balanced.
    n, m, p : int
    A, B, C : array_like
        Of shapes (n, n), (n, m) and (p, n).
    nr : int, optional
        The order. By default it counts the Hankel singular values above `tol`.
    tol : float
    ldwork : int, optional
        Checked against SLICOT's minimum. The best workspace is always used.

    Returns
    -------
    nr : int
        At most the order of a minimal realization.
    Ar, Br, Cr : ndarray
    hsv : (n,) ndarray

    Raises
    ------
    SlycotParameterError
        An argument is illegal.
    SlycotArithmeticError
        A is not stable (`info` is 2).

    Warns
    -----
    SlycotResultWarning
        `nr` has been lowered (`iwarn` is 1), or `hsv` may have fewer than eight digits (0).

    See Also
    --------
    lyapkit.balanced_truncation : The method and its cost.

    Examples
    --------
    >>> ab09ad("C", "B", "N", 2, 1, 1, [[-1, 0], [0, -1]], [[1], [1]], [[1, 1]])[0]
    1
    """
    model = _read((dico, job, equil), (n, m, p), (A, B, C), 9)
    _check_workspace(19, ldwork, model)
    reduced, _, values = _reduce(model, nr, real_number("tol", 16, tol), None, False)
    return len(reduced.a), reduced.a, reduced.b, reduced.c, values


def _check_workspace(position: int, ldwork: Any, model: Model) -> None:
    if ldwork is not None:
        n, widest = len(model.a), max(len(model.a), *model.d.shape)
        check_ldwork(position, ldwork, max(1, n * (2 * n + widest + 5) + n * (n + 1) // 2))


def ab09md(
    dico: _Mode,
    job: _Mode,
    equil: _Mode,
    n: SupportsInt,
    m: SupportsInt,
    p: SupportsInt,
    A: ArrayLike,
    B: ArrayLike,
    C: ArrayLike,
    alpha: float | None = None,
    nr: SupportsInt | None = None,
    tol: float = 0,
    ldwork: SupportsInt | None = None,
) -> tuple[int, Array, Array, Array, int, Array]:
    """Keep the poles beyond `alpha`, and reduce the rest of the system as `ab09ad` does.

    `alpha` bounds the real part, or in discrete time the modulus, and is the boundary by default.
    It returns ``nr, Ar, Br, Cr, ns, hsv``. Ar is block diagonal, with the kept poles first.
    `ns` counts the others, and `hsv` is zero after theirs. A warning with `iwarn` = 2 says that
    `nr` has been raised.

    See Also
    --------
    lyapkit.balanced_truncation : The method and its cost.

    Examples
    --------
    >>> ab09md("C", "B", "N", 2, 1, 1, [[-1, 0], [0, 3]], [[1], [1]], [[1, 1]], nr=1)[1].tolist()
    [[3.0]]
    """
    model = _read((dico, job, equil), (n, m, p), (A, B, C), 10)
    _check_workspace(21, ldwork, model)
    margin = _least_margin(alpha, model.discrete)
    reduced, ns, values = _reduce(model, nr, real_number("tol", 18, tol), margin, False)
    return len(reduced.a), reduced.a, reduced.b, reduced.c, ns, values


def ab09nd(
    dico: _Mode,
    job: _Mode,
    equil: _Mode,
    n: SupportsInt,
    m: SupportsInt,
    p: SupportsInt,
    A: ArrayLike,
    B: ArrayLike,
    C: ArrayLike,
    D: ArrayLike,
    alpha: float | None = None,
    nr: SupportsInt | None = None,
    tol1: float = 0,
    tol2: float = 0,
    ldwork: SupportsInt | None = None,
) -> tuple[int, Array, Array, Array, Array, int, Array]:
    """As `ab09md`, but by singular perturbation, which keeps the DC gain.

    It returns ``nr, Ar, Br, Cr, Dr, ns, hsv``. `tol1` is the `tol` of `ab09ad`. States whose
    Hankel singular values are at most `tol2` are dropped even if `nr` is given.

    See Also
    --------
    lyapkit.balanced_truncation : With ``match_dc=True``, the method and its cost.

    Examples
    --------
    >>> ab09nd("C", "B", "N", 1, 1, 1, [[-2]], [[1]], [[1]], [[0]], nr=0)[4].tolist()
    [[0.5]]
    """
    model = _read((dico, job, equil), (n, m, p), (A, B, C, D), 10)
    _check_workspace(24, ldwork, model)
    tol1, tol2 = real_number("tol1", 20, tol1), real_number("tol2", 21, tol2)
    if tol2 > 0 and tol2 > tol1:
        raise SlycotParameterError(f"tol2 must be at most tol1 = {tol1}, but is {tol2}", -21)
    margin = _least_margin(alpha, model.discrete)
    reduced, ns, values = _reduce(model, nr, tol1, margin, True, tol2)
    return len(reduced.a), reduced.a, reduced.b, reduced.c, reduced.d, ns, values
