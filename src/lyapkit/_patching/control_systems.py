"""python-control: `balred`, `linfnorm` and `norm` go to the Python API."""

import math
import warnings
from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np

from lyapkit._accuracy import verdict
from lyapkit._accuracy.driver import TOLERANCE
from lyapkit._common.errors import UnstableError
from lyapkit._common.magnitudes import EPS
from lyapkit._patching.errors import ClientTranslator
from lyapkit._systems import functions
from lyapkit._systems.functions import linfnorm
from lyapkit._systems.reading import Model, read_model
from lyapkit.slycot._systems.norms import finite_norm
from lyapkit.slycot._systems.reduction import balance_within, reduce_to_orders
from lyapkit.slycot.exceptions import SlycotArithmeticError

# The values of INFO that mean an infinite norm: a pole on the boundary, a D, an unstable pole.
_INFINITE = 3, 5, 6
# One random change may happen to have a tenth of the usual effect, but hardly three.
_TRIALS = 3
# Rounding changes the norm by far more than this if it has moved a pole off the boundary.
_ROUGHLY = 1e-2


def _read(system: Any) -> Model:
    with ClientTranslator(depth=1):  # NaN or Inf is a SlycotParameterError
        model = read_model(system, None, None, None, None, None)
        model.require_finite()
    return model.single()


def balred(
    control: ModuleType,
    original: Callable[..., Any],
    sys: Any,
    orders: Any,
    method: str = "truncate",
    alpha: float | None = None,
) -> Any:
    if method not in ("truncate", "matchdc"):
        return original(sys, orders, method, alpha)
    match_dc = method == "matchdc"
    if not np.isfinite(getattr(sys, "A", 0)).all():
        raise np.linalg.LinAlgError("A must not contain NaN or Inf")  # as without the patch

    # python-control truncates a stable system whole, whatever alpha is.
    balance = partial(balance_within, alpha, splits_stable=match_dc)
    orders = orders if np.iterable(orders) else [orders]
    models = reduce_to_orders(_read(sys), orders, balance, match_dc, stacklevel=4)[0]
    reduced = [control.StateSpace(*model[:4], sys.dt) for model in models]
    return reduced[0] if len(reduced) == 1 else reduced


def _converted(control: ModuleType, system: Any) -> Any:
    """A transfer function in state space. python-control's own conversion may keep hidden modes."""
    return control.StateSpace(*read_model(system, None, None, None, None, None)[:4], system.dt)


def _is_in_margin(system: Any) -> bool:
    """Whether python-control's `norm` takes a pole to be on the boundary."""
    poles = system.poles()
    return bool(
        (np.isclose(abs(poles), 1) if system.isdtime() else np.isclose(poles.real, 0)).any()
    )


def _norm(system: Any, p: Any) -> float:
    return float(functions.h2norm(system) if p == 2 else linfnorm(system)[0])


def _rounded_norms(control: ModuleType, system: Any, p: Any) -> list[float]:
    """The norm, and what an ulp in each coefficient makes of it."""
    rng, norms = np.random.default_rng(0), []
    for size in 0, *[EPS] * _TRIALS:
        moved = (
            [[x + x * size * rng.choice([-1, 1], len(x)) for x in row] for row in polynomials]
            for polynomials in (system.num, system.den)
        )
        other = control.TransferFunction(*moved, system.dt)
        try:
            with verdict.collecting():
                norms.append(_norm(other, p))
        except UnstableError:
            norms.append(np.inf)
    return norms


def _agree(norms: list[float], tolerance: float = TOLERANCE) -> bool:
    return all(math.isclose(norms[0], each, rel_tol=tolerance) for each in norms)


def peak_gain(
    control: ModuleType, original: Callable[..., Any], sys: Any, tol: float = 1e-10
) -> Any:
    if not isinstance(sys, (control.StateSpace, control.TransferFunction)):
        sys = control.statesp._convert_to_statespace(sys)  # it refuses all but a static gain
    with ClientTranslator() as translator:
        model = _converted(control, sys) if isinstance(sys, control.TransferFunction) else sys
        if translator.messages and _agree(_rounded_norms(control, sys, "inf")):
            translator.messages.clear()  # the response is uncertain only where that does not count
        return linfnorm(model)


def norm(
    control: ModuleType,
    original: Callable[..., Any],
    system: Any,
    p: Any = 2,
    tol: float = 1e-6,
    print_warning: bool = True,
    method: str | None = None,
) -> Any:
    if method not in (None, "slycot"):
        return original(system, p, tol, print_warning, method)
    if not isinstance(system, control.TransferFunction):
        return original(system, p, tol, print_warning, "slycot")
    with ClientTranslator() as translator:
        model = _converted(control, system)
        is_in_margin = p in (2, "inf") and _is_in_margin(model)
        norms = _rounded_norms(control, system, p) if translator.messages or is_in_margin else []
        if _agree(norms):
            translator.messages.clear()  # the response is uncertain only where that does not count
        # The pole may be one of a factor that was kept. Then the norm barely depends on it.
        if is_in_margin and math.isfinite(norms[0]) and _agree(norms, _ROUGHLY):
            if not (_agree(norms) or translator.messages):
                verdict.warn(verdict.inaccurate(np.ptp(norms) / norms[0], "the norm"))
            return _norm(model, p)
    return original(model, p, tol, print_warning, "slycot")


def h2norm(original: Callable[..., Any], sys: Any, print_warning: bool = True) -> float:
    level = 6  # the user's call, past this function, `norm` and three frames of python-control
    try:
        return finite_norm(_read(sys), may_be_unstable=False, tolerance=0, stacklevel=level + 1)
    except SlycotArithmeticError as error:
        if error.info not in _INFINITE:
            raise
        if print_warning:
            warnings.warn(str(error), UserWarning, stacklevel=level)
        return np.inf
