"""pyMOR: its dense Lyapunov and Riccati solvers, and its peak gains, go to the Python API."""

import importlib
from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np

from lyapkit._common.errors import UnstableError
from lyapkit._equations.riccati import solve_riccati
from lyapkit._patching.edits import Edit, divert
from lyapkit._patching.errors import ClientTranslator
from lyapkit._patching.pymor_equations import DenseLyapunov
from lyapkit._patching.structure import Unrecognised, require_function, require_module
from lyapkit._systems.functions import linfnorm

_PACKAGE = "pymor.solvers.matrix_equations"


def plan(pymor: ModuleType) -> list[Edit]:
    try:
        importlib.import_module(f"{_PACKAGE}.default")
        importlib.import_module("pymor.models.iosys")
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
    edits = [*divert(dense, _solve_dense), *divert(low_rank, partial(_solve_low_rank, utils))]
    for name, is_positive in ("Riccati", False), ("PositiveRiccati", True):
        for suffix in "", "LR":
            owner = getattr(default, f"Default{name}Solver{suffix}", None)
            replacement = partial(_solve_riccati, utils, is_positive, bool(suffix))
            edits += divert(require_function(owner, *solve), replacement)
    iosys = require_module("pymor.models.iosys", "LTIModel", "Mu")
    model = iosys.LTIModel
    require_function(model, "to_abcde_matrices", "self, format=None, mu=None")
    if not hasattr(model, "_linf_norm"):
        raise Unrecognised("its LTIModel has no _linf_norm")
    # The function inside pyMOR's `cached` is diverted, so that its results are still cached.
    parameters = "self, mu=None, ab13dd_equilibrate=False, tol=1e-10"
    linf_norm = require_function(model._linf_norm, "__wrapped__", parameters, "ab13dd")
    return [*edits, *divert(linf_norm, partial(_linf_norm, iosys))]


def _linf_norm(
    iosys: ModuleType, original: Callable[..., Any], self: Any, mu: Any = None, **options: Any
) -> Any:
    """The peak gain and its frequency, which pyMOR wants as an angle in discrete time."""
    if "fpeak" in self.presets:
        return original(self, mu=mu, **options)
    mu = mu if isinstance(mu, iosys.Mu) else self.parameters.parse(mu)
    self.parameters.assert_compatible(mu)
    *matrices, E = self.to_abcde_matrices("dense", mu)
    with ClientTranslator():
        return linfnorm(*matrices, E=E, discrete=bool(self.sampling_time > 0))


def _read_if_real(equation: Any) -> DenseLyapunov | None:
    problem = DenseLyapunov.read(equation)
    return None if any(x is not None and x.dtype.kind == "c" for x in problem[:3]) else problem


def _solve_dense(original: Callable[..., Any], self: Any, equation: Any) -> Any:
    if (problem := _read_if_real(equation)) is None:
        return original(self, equation)
    with ClientTranslator():
        return problem.solution(require_stable=False)  # as pyMOR's own solvers


def _solve_low_rank(
    utils: ModuleType, original: Callable[..., Any], self: Any, equation: Any
) -> Any:
    is_for_adi = equation.cont_time and equation.A.source.dim >= utils.mat_eqn_sparse_min_size()
    if is_for_adi or (problem := _read_if_real(equation)) is None:
        return original(self, equation)
    with ClientTranslator():
        try:
            vectors = problem.factor().T
        except UnstableError:
            vectors = utils.chol(problem.solution_without_factor())
    return equation.A.source.from_numpy(vectors)


def _solve_riccati(
    utils: ModuleType,
    is_positive: bool,
    as_factor: bool,
    original: Callable[..., Any],
    self: Any,
    equation: Any,
) -> Any:
    if as_factor and not is_positive and equation.dim >= utils.mat_eqn_sparse_min_size():
        return original(self, equation)
    A, E, B, C, R, S = matrices = equation.to_matrices()
    if any(map(np.iscomplexobj, matrices)):
        return original(self, equation)
    if not equation.trans:
        A, E, B, C, S = (None if x is None else x.T for x in (A, E, C, B, S))
    R = np.eye(B.shape[1]) if R is None else R
    with ClientTranslator():
        operands = A, B, C.T @ C.astype(float), -1.0 * R if is_positive else R, S, E
        X = solve_riccati(operands, False, admits_boundary=True, wants_gain=False).X
    return equation.A.source.from_numpy(utils.chol(X)) if as_factor else X
