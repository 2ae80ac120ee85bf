"""python-control: its matrix equations, Gramians and Hankel values go to the Python API.

A call that is not ours to answer goes to the original function, which solves or refuses it.
"""

import inspect
import sys
from collections.abc import Callable
from functools import lru_cache, partial
from types import ModuleType
from typing import Any

import numpy as np

from lyapkit._common.magnitudes import Array
from lyapkit._equations.cholesky import dlyapchol, lyapchol
from lyapkit._equations.lyapunov import dlyap, lyap
from lyapkit._equations.riccati import solve_riccati
from lyapkit._equations.sylvester import dsylvester, sylvester
from lyapkit._patching.control_systems import balred, h2norm, norm, peak_gain
from lyapkit._patching.edits import Edit, divert
from lyapkit._patching.errors import ClientTranslator
from lyapkit._patching.structure import require_function, require_module
from lyapkit._systems.functions import hankel_singular_values
from lyapkit._systems.gramians.gramians import gramian_of
from lyapkit.slycot.exceptions import SlycotParameterError

_SOLVER = "A, Q, C=None, E=None, method=None"
_CARE = (
    "A, B, Q, R=None, S=None, E=None, stabilizing=True, method=None, "
    "_As='A', _Bs='B', _Qs='Q', _Rs='R', _Ss='S', _Es='E'"
)
_DARE = _CARE.replace("R=None", "R")
_BALRED = "sys, orders, method='truncate', alpha=None"
_NORM = "system, p=2, tol=1e-06, print_warning=True, method=None"
# What `lyapkit.care` allows, relative to the largest entry of a weight.
_ASYMMETRY = 2.0**-36
_signature = lru_cache(maxsize=8)(inspect.signature)


def plan(control: ModuleType) -> list[Edit]:
    # A program may well have a module of its own by this name.
    if not hasattr(control, "StateSpace") and "control.mateqn" not in sys.modules:
        return []
    require_module("control", "StateSpace")
    names = "mateqn", "statefbk", "modelsimp", "statesp", "sysnorm"
    mateqn, statefbk, modelsimp, statesp, sysnorm = (require_module(f"control.{x}") for x in names)
    require_function(mateqn, "_check_shape", "M, n, m, square=False, symmetric=False, name='??'")
    require_module("control.statesp", "_convert_to_statespace")
    # Each function, its parameters, the calls that show what it computes, and its replacement.
    table: list[tuple[ModuleType, str, str, str, Callable[..., Any]]] = [
        (mateqn, "lyap", _SOLVER, "sb03md sb04md sg03ad", partial(_solve, mateqn, False)),
        (mateqn, "dlyap", _SOLVER, "sb03md sb04qd sg03ad", partial(_solve, mateqn, True)),
        # lqr, dlqr, lqe and dlqe call these two.
        (mateqn, "care", _CARE, "sb02md sg02ad", partial(_riccati, mateqn, False)),
        (mateqn, "dare", _DARE, "sg02ad", partial(_riccati, mateqn, True)),
        (statefbk, "gram", "sys, type", "sb03md sb03od", partial(_gram, control)),
        (modelsimp, "hankel_singular_values", "sys", "gram", partial(_hankel_values, control)),
        (modelsimp, "balanced_reduction", _BALRED, "ab09ad ab09nd", partial(balred, control)),
        (statesp, "linfnorm", "sys, tol=1e-10", "ab13dd", partial(peak_gain, control)),
        (sysnorm, "system_norm", _NORM, "_h2norm_slycot linfnorm", partial(norm, control)),
        (sysnorm, "_h2norm_slycot", "sys, print_warning=True", "ab13bd", h2norm),
    ]
    edits = []
    for owner, name, parameters, calls, replacement in table:
        edits += divert(require_function(owner, name, parameters, *calls.split()), replacement)
    return edits


def _solve(
    mateqn: ModuleType,
    discrete: bool,
    original: Callable[..., Any],
    A: Any,
    Q: Any,
    C: Any = None,
    E: Any = None,
    method: str | None = None,
) -> Any:
    if method not in (None, "slycot"):
        return original(A, Q, C, E, method)
    if C is not None and E is not None:
        return original(A, Q, C, E, "scipy")  # refused, and not for want of slycot
    A, Q, C, E = (None if each is None else _as_matrix(each) for each in (A, Q, C, E))
    n, m = len(A), len(Q)
    mateqn._check_shape(A, n, n, square=True, name="A")
    if C is not None:
        mateqn._check_shape(Q, m, m, square=True, name="Q")
        mateqn._check_shape(C, n, m, name="C")
        with ClientTranslator(singular_info=m + 1):
            return dsylvester(A, Q.T, C) if discrete else sylvester(A, Q, C)
    mateqn._check_shape(_without_rounding(Q), n, n, square=True, symmetric=True, name="Q")
    if E is not None:
        mateqn._check_shape(E, n, n, square=True, name="E")
    if np.isrealobj(Q):
        # _check_shape lets a small asymmetry pass, and slycot would then read one triangle.
        Q = np.where(np.tri(n, dtype=bool), *((Q.T, Q) if E is None else (Q, Q.T)))
    with ClientTranslator(singular_info=n + 1 if E is None else 3 if discrete else 4):
        return (dlyap if discrete else lyap)(A, Q, E=E)


def _riccati(
    mateqn: ModuleType,
    discrete: bool,
    original: Callable[..., Any],
    *arguments: Any,
    **keywords: Any,
) -> Any:
    call = _signature(original).bind(*arguments, **keywords)
    call.apply_defaults()
    given = call.arguments
    if given["method"] not in (None, "slycot"):
        return original(*arguments, **keywords)
    matrices = {k: _as_matrix(given[k]) for k in "ABQRSE" if k in "ABQ" or given[k] is not None}
    n, m = len(matrices["A"]), matrices["B"].shape[1]
    shapes = {"B": (n, m), "R": (m, m), "S": (n, m)}
    for k, matrix in matrices.items():
        is_weight = k in "QR" and np.isrealobj(matrix)
        options = {"square": k not in "BS", "symmetric": is_weight, "name": given[f"_{k}s"]}
        checked = _without_rounding(matrix) if is_weight else matrix
        mateqn._check_shape(checked, *shapes.get(k, (n, n)), **options)
        if is_weight:  # slycot would read the upper triangle
            matrices[k] = np.where(np.tri(len(matrix), dtype=bool), matrix.T, matrix)
    with ClientTranslator():
        operands: Any = tuple(map(matrices.get, "ABQRSE"))
        stabilizing = bool(given["stabilizing"])
        return tuple(solve_riccati(operands, discrete, stabilizing, admits_boundary=True))


def _without_rounding(weight: Array) -> Array:
    """The weight, made symmetric if it is so to rounding, as a product G Q Gᵀ is.

    python-control allows an asymmetry of ε, however large the entries are.
    """
    if weight.dtype.kind != "f" or weight.shape != weight.T.shape or not np.isfinite(weight).all():
        return weight
    allowed = _ASYMMETRY * abs(weight).max(initial=0)
    is_near = (abs(weight / 2 - weight.T / 2) <= allowed / 2).all()
    return np.maximum(weight, weight.T) if is_near else weight


def _as_matrix(value: Any) -> Array:
    matrix = np.array(value, ndmin=2)
    if matrix.ndim > 2:  # the Python API would take it for a stack
        raise SlycotParameterError(f"a matrix is needed, not an array of shape {matrix.shape}", -1)
    return matrix if np.iscomplexobj(matrix) and matrix.imag.any() else matrix.real


def _is_model(control: ModuleType, system: Any) -> bool:
    return isinstance(system, control.StateSpace) and bool(np.isfinite(system.A).all())


def _gram(control: ModuleType, original: Callable[..., Any], sys: Any, type: str) -> Any:
    if not _is_model(control, sys) or type not in ("c", "o", "cf", "of"):
        return original(sys, type)
    A, B = (sys.A, sys.B) if type.startswith("c") else (sys.A.T, sys.C.T)
    with ClientTranslator():
        # Rounding B Bᵀ can cost a model all of its digits, so the Gramian comes from its factor.
        factor = (lyapchol if sys.isctime() else dlyapchol)(A, B)
        return factor if type.endswith("f") else gramian_of(factor)


def _hankel_values(control: ModuleType, original: Callable[..., Any], sys: Any) -> Any:
    if not _is_model(control, sys):
        return original(sys)
    with ClientTranslator():
        return hankel_singular_values(sys.A, sys.B, sys.C, discrete=not sys.isctime())
