"""python-control: `balred`, `linfnorm` and `norm` go to the drop-in and the Python API."""

import warnings
from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np

from lyapkit import slycot
from lyapkit._patching import checked
from lyapkit._patching.edits import Edit, divert
from lyapkit._patching.structure import require_function, require_module
from lyapkit._systems.reading import read_model
from lyapkit._systems.schur_system import margins

# The values of INFO by which ab13bd says that the norm is infinite.
_INFINITE = 3, 5, 6


def plan(control: ModuleType) -> list[Edit]:
    modelsimp, statesp, sysnorm = (
        require_module(f"control.{name}") for name in ("modelsimp", "statesp", "sysnorm")
    )
    of_balred = "sys, orders, method='truncate', alpha=None"
    of_norm = "system, p=2, tol=1e-06, print_warning=True, method=None"
    balred = require_function(modelsimp, "balanced_reduction", of_balred, "ab09ad", "ab09nd")
    peak = require_function(statesp, "linfnorm", "sys, tol=1e-10", "ab13dd")
    norm = require_function(sysnorm, "system_norm", of_norm, "_h2norm_slycot", "linfnorm")
    h2norm = require_function(sysnorm, "_h2norm_slycot", "sys, print_warning=True", "ab13bd")
    return [
        *divert(balred, partial(_balred, control)),
        *divert(peak, partial(_linfnorm, control)),
        *divert(norm, partial(_norm, control)),
        *divert(h2norm, _h2norm),
    ]


def _balred(
    control: ModuleType,
    original: Callable[..., Any],
    sys: Any,
    orders: Any,
    method: str = "truncate",
    alpha: float | None = None,
) -> Any:
    if method not in ("truncate", "matchdc"):
        return original(sys, orders, method, alpha)
    a, b, c, d, *_ = model = read_model(sys, None, None, None, None, None)
    leading = "CD"[model.discrete], "B", "N", len(a), b.shape[1], len(c), a, b, c
    is_stable = (margins(np.linalg.eigvals(a), model.discrete) > 0).all()
    reduced = []
    for order in orders if np.iterable(orders) else [orders]:
        if method == "matchdc":
            matrices: Any = slycot.ab09nd(*leading, D=d, alpha=alpha, nr=order)[1:5]
        elif is_stable:
            matrices = *slycot.ab09ad(*leading, nr=order)[1:4], d
        else:
            matrices = *slycot.ab09md(*leading, alpha=alpha, nr=order)[1:4], d
        reduced.append(control.StateSpace(*matrices, sys.dt))
    return reduced[0] if len(reduced) == 1 else reduced


def _linfnorm(
    control: ModuleType, original: Callable[..., Any], sys: Any, tol: float = 1e-10
) -> Any:
    if not isinstance(sys, (control.StateSpace, control.TransferFunction)):
        sys = control.ss([], [], [], sys)  # a static gain; anything else is refused
    with checked.slycot_signals():
        return checked.linfnorm(sys)


def _norm(
    control: ModuleType,
    original: Callable[..., Any],
    system: Any,
    p: Any = 2,
    tol: float = 1e-6,
    print_warning: bool = True,
    method: str | None = None,
) -> Any:
    if isinstance(system, control.TransferFunction):  # its own conversion of MIMO needs slycot
        system = control.StateSpace(
            *read_model(system, None, None, None, None, None)[:4], system.dt
        )
    return original(system, p, tol, print_warning, method or "slycot")


def _h2norm(original: Callable[..., Any], sys: Any, print_warning: bool = True) -> float:
    dico = "C" if sys.isctime() else "D"
    try:
        return slycot.ab13bd(
            dico, "H", sys.nstates, sys.ninputs, sys.noutputs, sys.A, sys.B, sys.C, sys.D
        )
    except slycot.exceptions.SlycotArithmeticError as error:
        if error.info not in _INFINITE:
            raise
        if print_warning:
            warnings.warn(str(error), UserWarning, stacklevel=6)
        return np.inf
