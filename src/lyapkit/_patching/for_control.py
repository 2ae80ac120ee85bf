"""python-control: rebind what it took from slycot, or supply what it found missing."""

import builtins
import sys
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from lyapkit import slycot as ours
from lyapkit._patching.edits import (
    Edit,
    Unrecognised,
    require_function,
    require_module,
    require_series,
)

_BOUND = {
    "control.mateqn": ("sb03md57", "sb04md", "sb04qd", "sg03ad"),
    "control.statefbk": ("sb03md57", "sb03od"),
}


def plan(control: ModuleType) -> list[Edit]:
    # A program may well have a module of its own by this name.
    if not hasattr(control, "StateSpace") and "control.mateqn" not in sys.modules:
        return []
    require_series(control, "0.10")
    mateqn = require_module("control.mateqn", "sb03md", "sb04md", "_slycot_or_scipy")
    statefbk = require_module("control.statefbk", "sb03md", "sb03od")
    solvers = [
        require_function(mateqn, name, ("A", "Q", "C", "E", "method")) for name in ("lyap", "dlyap")
    ]
    _require_use(solvers[0], "_slycot_or_scipy", "sb03md", "sb04md", "sg03ad")
    _require_use(solvers[1], "_slycot_or_scipy", "sb03md", "sb04qd", "sg03ad")
    _require_use(require_function(statefbk, "gram", ("sys", "type")), "sb03md", "sb03od")
    if mateqn.sb03md is not None:
        return [
            Edit(require_module(module, name), name, getattr(ours, name))
            for module, names in _BOUND.items()
            for name in names
        ]
    return [
        Edit(statefbk, "sb03md", _sb03md),
        Edit(statefbk, "sb03od", ours.sb03od),
        *_reroute(solvers[0], _lyap),
        *_reroute(solvers[1], _dlyap),
    ]


def _require_use(function: FunctionType, *names: str) -> None:
    if function.__closure__ or not set(names) <= set(function.__code__.co_names):
        raise Unrecognised(f"its {function.__name__} does not call {', '.join(names)} as expected")


def _sb03md(n: int, C: Any, A: Any, U: Any, dico: str, **modes: Any) -> Any:
    """`sb03md` without its deprecation warning."""
    return ours.sb03md57(A, U, C, dico, **modes)[2:]


def _reroute(solver: FunctionType, entry: Any) -> list[Edit]:
    """Make `lyap` or `dlyap` run in a namespace of its own, in which slycot seems installed.

    They share their test for slycot with `care`, `dare` and `norm`, which must go on finding
    none. The function is changed in place, as programs hold it by `from control import lyap`.
    """
    choose = solver.__globals__["_slycot_or_scipy"]
    namespace = {
        **solver.__globals__,
        **{name: getattr(ours, name) for name in _BOUND["control.mateqn"]},
        "sb03md": _sb03md,
        "SlycotResultWarning": ours.exceptions.SlycotResultWarning,
        "_slycot_or_scipy": lambda method: choose("slycot" if method is None else method),
        "__builtins__": {**vars(builtins), "__import__": _import},
    }
    rerouted = FunctionType(solver.__code__, namespace)

    def solve(*matrices: Any, method: str | None) -> Any:
        # SciPy solved these before the patch, and our routines take only real matrices.
        if method is None and any(np.iscomplexobj(matrix) for matrix in matrices):
            method = "scipy"
        return rerouted(*matrices, method)

    return [
        Edit(sys.modules[solver.__module__], f"_lyapkit{entry.__name__}", solve),
        Edit(solver, "__code__", entry.__code__),
    ]


def _import(name: str, *arguments: Any, **keywords: Any) -> ModuleType:
    return ours if name == "slycot" else builtins.__import__(name, *arguments, **keywords)


# The code of these two runs with the globals of control.mateqn.
def _lyap(A: Any, Q: Any, C: Any, E: Any, method: str | None) -> Any:
    return globals()["_lyapkit_lyap"](A, Q, C, E, method=method)


def _dlyap(A: Any, Q: Any, C: Any, E: Any, method: str | None) -> Any:
    return globals()["_lyapkit_dlyap"](A, Q, C, E, method=method)
