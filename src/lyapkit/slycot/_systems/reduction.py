"""Balanced truncation and singular perturbation, as in `slycot.analysis`."""

import warnings
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, SupportsInt, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lyapkit._common.errors import UnstableError
from lyapkit._common.magnitudes import EPS, Array
from lyapkit._core import SchurSystem, matrix_argument, mode_argument, size_argument
from lyapkit._systems.gramians.hankel_values import balance_stable
from lyapkit._systems.reading import Model
from lyapkit._systems.reduction.assembly import reduced_model
from lyapkit._systems.reduction.rounding import checked
from lyapkit._systems.schur_system import in_schur_form
from lyapkit._systems.stable_part import balance_stable_part
from lyapkit._systems.truncation import Parts
from lyapkit.slycot._arguments import check_ldwork, real_number, tolerance_argument
from lyapkit.slycot._translator import InfoTable, Translator
from lyapkit.slycot.exceptions import SlycotParameterError, SlycotResultWarning

_Mode: TypeAlias = str | bytes

_INFO: InfoTable = {UnstableError: 2, np.linalg.LinAlgError: 1, OverflowError: 1}
# Rounding errors of ε move a double pole by √ε. So where alpha is the boundary itself, poles within
# √ε of it are kept too, and a double integrator is not torn apart.
_BOUNDARY_MARGIN = EPS**0.5


def _read(
    modes: tuple[Any, ...], sizes: tuple[Any, ...], matrices: tuple[Any, ...], first: int
) -> Model:
    """The model of a call, in which A is argument number `first` of the Fortran routine."""
    discrete = mode_argument(modes[0], "dico", 1, b"CD") == "D"
    mode_argument(modes[1], "job", 2, b"BN")
    mode_argument(modes[2], "equil", 3, b"SN")
    n, m, p = (size_argument(x, "nmp"[k], 5 + k) for k, x in enumerate(sizes))
    shapes = (n, n), (n, m), (p, n), (p, m)
    a, b, c, *d = (
        matrix_argument(x, "ABCD"[k], first + 2 * k, *shapes[k]) for k, x in enumerate(matrices)
    )
    return Model(a, b, c, d[0] if d else np.zeros((p, m)), None, discrete)


def balance_whole(system: SchurSystem) -> Parts:
    """Balance all of a model, which must be stable."""
    return None, balance_stable(system)


def balance_within(alpha: Any, system: SchurSystem, splits_stable: bool = True) -> Parts:
    """Balance the poles whose real part, or modulus, is within `alpha`, and keep the others.

    Unless it `splits_stable` systems, a stable one is balanced whole.
    """
    boundary = float(system.model.discrete)
    alpha = boundary if alpha is None else real_number("alpha", 9, alpha)
    if not (0 <= alpha <= 1 if boundary else alpha <= 0):
        allowed = "from 0 to 1" if boundary else "at most 0"
        raise SlycotParameterError(f"alpha must be {allowed}, but is {alpha}", -9)
    least_margin = boundary - alpha or _BOUNDARY_MARGIN
    return balance_stable_part(system, True, None, least_margin, splits_stable)


def reduce_to_orders(
    model: Model,
    orders: Iterable[Any],
    balance: Callable[[SchurSystem], Parts],
    match_dc: bool = False,
    tol: float = 0,
    floor: float = 0,
    stacklevel: int = 3,
) -> tuple[list[Model], int, Array]:
    """A model of each order, the order of the balanced part, and its Hankel values padded to n.

    An order of None counts the values above `tol`. Those up to `floor` are truncated first.
    """
    n, reduced, adjustments = len(model.a), [], []
    orders = [None if nr is None else size_argument(nr, "nr", 8) for nr in orders]
    if (largest := max(filter(None, orders), default=0)) > n:
        raise SlycotParameterError(f"nr must be at most n = {n}, but is {largest}", -8)
    with Translator(_INFO, stacklevel):
        kept, stable = balance(in_schur_form(model, is_bordered=True))
        count = n - len(stable.values)
        minimal = min(stable.minimal_order(), int(np.count_nonzero(stable.values > floor)))
        above = int(np.count_nonzero(stable.values[:minimal] > tol))
        wishes = [above if nr is None else nr - count for nr in orders]
        highest = min(max([0, *wishes]), minimal)
        stable = checked(kept, stable, 2 * stable.values[highest:].sum())
        for wanted in wishes:
            order = min(max(wanted, 0), minimal)
            reduced.append(reduced_model(kept, stable, order, minimal if match_dc else None))
            if wanted > minimal:
                message = f"nr is lowered to {count + minimal}, the order of a minimal realization"
                adjustments.append(SlycotResultWarning(message, 1, 0))
            elif wanted < 0 and count < n:
                message = f"nr is raised to {count}, the number of poles beyond alpha"
                adjustments.append(SlycotResultWarning(message, 2, 0))
    for warning in adjustments:
        warnings.warn(warning, stacklevel=stacklevel)
    return reduced, n - count, np.concatenate([stable.values, np.zeros(count)])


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
    tol: float | None = 0,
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
    tol = tolerance_argument("tol", 16, tol)
    (reduced,), _, values = reduce_to_orders(model, [nr], balance_whole, tol=tol)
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
    tol: float | None = 0,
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
    tol = tolerance_argument("tol", 18, tol)
    (reduced,), ns, values = reduce_to_orders(model, [nr], partial(balance_within, alpha), tol=tol)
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
    tol1: float | None = 0,
    tol2: float | None = 0,
    ldwork: SupportsInt | None = None,
) -> tuple[int, Array, Array, Array, Array, int, Array]:
    """As `ab09md`, but by singular perturbation, which keeps the DC gain.

    It returns ``nr, Ar, Br, Cr, Dr, ns, hsv``. `tol1` is the `tol` of `ab09ad`. States whose
    Hankel singular values are at most `tol2` are truncated first, even if `nr` is given.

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
    tol1, tol2 = tolerance_argument("tol1", 20, tol1), tolerance_argument("tol2", 21, tol2)
    if tol2 > 0 and tol2 > tol1:
        raise SlycotParameterError(f"tol2 must be at most tol1 = {tol1}, but is {tol2}", -21)
    balance = partial(balance_within, alpha)
    (reduced,), ns, values = reduce_to_orders(model, [nr], balance, True, tol1, tol2)
    return len(reduced.a), reduced.a, reduced.b, reduced.c, reduced.d, ns, values
