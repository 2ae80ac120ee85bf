"""pyMOR: without slycot, its default Lyapunov solvers use ours where they would use SciPy's."""

import importlib
from types import ModuleType
from typing import Any

import numpy as np

from lyapkit._patching.edits import (
    Edit,
    Unrecognised,
    require_function,
    require_module,
    require_series,
)

_PACKAGE = "pymor.solvers.matrix_equations"


def plan(pymor: ModuleType) -> list[Edit]:
    require_series(pymor, "2026.1")
    try:
        importlib.import_module(f"{_PACKAGE}.default")
    except ImportError as error:
        raise Unrecognised(f"its default solvers cannot be imported ({error})") from error
    default = require_module(
        f"{_PACKAGE}.default", "DefaultLyapunovSolver", "DefaultLyapunovSolverLR", "_dense_backend"
    )
    utils = require_module(f"{_PACKAGE}.utils", "chol", "mat_eqn_sparse_min_size")
    if default._dense_backend() == "slycot":
        return []  # it looks slycot's functions up at each call
    dense, low_rank = default.DefaultLyapunovSolver, default.DefaultLyapunovSolverLR
    their_dense, their_low_rank = (
        require_function(solver, "_solve", ("self", "equation")) for solver in (dense, low_rank)
    )

    def solve_dense(self: Any, equation: Any) -> Any:
        from lyapkit.pymor import _solve_dense

        matrices = equation.to_matrices()
        if any(np.iscomplexobj(matrix) for matrix in matrices):
            return their_dense(self, equation)
        return _solve_dense(equation, *matrices, require_stable=False)

    def solve_low_rank(self: Any, equation: Any) -> Any:
        if equation.cont_time and equation.dim >= utils.mat_eqn_sparse_min_size():
            return their_low_rank(self, equation)  # low-rank ADI
        return equation.A.source.from_numpy(utils.chol(solve_dense(dense(), equation)))

    return [Edit(dense, "_solve", solve_dense), Edit(low_rank, "_solve", solve_low_rank)]
