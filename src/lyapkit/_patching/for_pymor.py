"""pyMOR: its default Lyapunov solvers go to the Python API for real, dense problems."""

import importlib
from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np

from lyapkit._common.magnitudes import Array
from lyapkit._patching import checked
from lyapkit._patching.edits import Edit, divert
from lyapkit._patching.structure import Unrecognised, require_function, require_module

_PACKAGE = "pymor.solvers.matrix_equations"
_Problem = tuple[Array, Array, Array | None, bool]


def plan(pymor: ModuleType) -> list[Edit]:
    try:
        importlib.import_module(f"{_PACKAGE}.default")
    except ImportError as error:
        raise Unrecognised(f"its default solvers cannot be imported ({error})") from error
    default = require_module(
        f"{_PACKAGE}.default", "DefaultLyapunovSolver", "DefaultLyapunovSolverLR"
    )
    utils = require_module(f"{_PACKAGE}.utils", "chol", "mat_eqn_sparse_min_size")
    equation = require_module(f"{_PACKAGE}.equations", "LyapunovEquation").LyapunovEquation
    require_function(equation, "__init__", "self, A, E, B, trans=False, cont_time=True, name=None")
    require_function(equation, "to_matrices", "self", "trans")
    solve = "_solve", "self, equation", "_dense_backend"
    dense = require_function(default.DefaultLyapunovSolver, *solve)
    low_rank = require_function(default.DefaultLyapunovSolverLR, *solve, "mat_eqn_sparse_min_size")
    return [*divert(dense, _solve_dense), *divert(low_rank, partial(_solve_low_rank, utils))]


def _read(equation: Any) -> _Problem | None:
    """A, B and E of the equation without transposes, and its time base. None if it is complex."""
    A, E, B = matrices = equation.to_matrices()
    if any(np.iscomplexobj(matrix) for matrix in matrices):
        return None
    if equation.trans:
        A, E, B = A.T, None if E is None else E.T, B.T
    return A, B.astype(float), E, not equation.cont_time


def _solution(A: Array, B: Array, E: Array | None, discrete: bool) -> Array:
    try:
        return checked.gramian(A, B, E, discrete)
    except checked.UnstableError:  # pyMOR's solvers do not ask for stability
        return checked.solve_lyapunov(A, B @ B.T, E, discrete)


def _solve_dense(original: Callable[..., Any], self: Any, equation: Any) -> Any:
    if (problem := _read(equation)) is None:
        return original(self, equation)
    with checked.slycot_signals():
        return _solution(*problem)


def _solve_low_rank(
    utils: ModuleType, original: Callable[..., Any], self: Any, equation: Any
) -> Any:
    is_for_adi = equation.cont_time and equation.A.source.dim >= utils.mat_eqn_sparse_min_size()
    if is_for_adi or (problem := _read(equation)) is None:
        return original(self, equation)
    with checked.slycot_signals():
        try:
            vectors = checked.factor(*problem).T
        except checked.UnstableError:
            vectors = utils.chol(_solution(*problem))
    return equation.A.source.from_numpy(vectors)
