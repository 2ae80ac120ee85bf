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
from lyapkit._patching import control_systems
from lyapkit._patching.edits import Edit, divert
from lyapkit._patching.errors import ClientTranslator
from lyapkit._patching.structure import require_function, require_module
from lyapkit._systems.functions import hankel_singular_values
from lyapkit._systems.state_space import gramian_of
from lyapkit.slycot.exceptions import SlycotParameterError

_SOLVER = "A, Q, C=None, E=None, method=None"
_RICCATI = (
    "A, B, Q, R{}, S=None, E=None, stabilizing=True, method=None, "
    "_As='A', _Bs='B', _Qs='Q', _Rs='R', _Ss='S', _Es='E'"
)
_signature = lru_cache(maxsize=8)(inspect.signature)


def plan(control: ModuleType) -> list[Edit]:
    # A program may well have a module of its own by this name.
    if not hasattr(control, "StateSpace") and "control.mateqn" not in sys.modules:
        return []
    require_module("control", "StateSpace")
    mateqn, statefbk, modelsimp = (
        require_module(f"control.{name}") for name in ("mateqn", "statefbk", "modelsimp")
    )
    require_function(mateqn, "_check_shape", "M, n, m, square=False, symmetric=False, name='??'")
    # The routines that a function calls show which equations it solves.
    continuous = require_function(mateqn, "lyap", _SOLVER, "sb03md", "sb04md", "sg03ad")
    discrete = require_function(mateqn, "dlyap", _SOLVER, "sb03md", "sb04qd", "sg03ad")
    # lqr, dlqr, lqe and dlqe call these two.
    care = require_function(mateqn, "care", _RICCATI.format("=None"), "sb02md", "sg02ad")
    dare = require_function(mateqn, "dare", _RICCATI.format(""), "sg02ad")
    gram = require_function(statefbk, "gram", "sys, type", "sb03md", "sb03od")
    hsvd = require_function(modelsimp, "hankel_singular_values", "sys", "gram")
    return [
        *divert(continuous, partial(_solve, mateqn, False)),
        *divert(discrete, partial(_solve, mateqn, True)),
        *divert(care, partial(_riccati, mateqn, False)),
        *divert(dare, partial(_riccati, mateqn, True)),
        *divert(gram, partial(_gram, control)),
        *divert(hsvd, partial(_hankel_singular_values, control)),
        *control_systems.plan(control),
    ]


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
    mateqn._check_shape(Q, n, n, square=True, symmetric=True, name="Q")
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
        mateqn._check_shape(matrix, *shapes.get(k, (n, n)), **options)
        if is_weight:  # slycot would read the upper triangle
            matrices[k] = np.where(np.tri(len(matrix), dtype=bool), matrix.T, matrix)
    with ClientTranslator():
        operands: Any = tuple(map(matrices.get, "ABQRSE"))
        stabilizing = bool(given["stabilizing"])
        return tuple(solve_riccati(operands, discrete, stabilizing, admits_boundary=True))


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


def _hankel_singular_values(control: ModuleType, original: Callable[..., Any], sys: Any) -> Any:
    if not _is_model(control, sys):
        return original(sys)
    with ClientTranslator():
        return hankel_singular_values(sys.A, sys.B, sys.C, discrete=not sys.isctime())
