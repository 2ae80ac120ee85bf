"""Solvers for pyMOR's Lyapunov equations. They need pyMOR 2026.1, and no slycot."""

from typing import Any

import numpy as np
from pymor.algorithms.to_matrix import to_matrix
from pymor.solvers.matrix_equations.interface import LyapunovSolver, LyapunovSolverLR

from lyapkit._common.magnitudes import Array
from lyapkit._low_rank.functions import dlyap_lowrank, lyap_lowrank
from lyapkit._patching.pymor_equations import DenseLyapunov
from lyapkit.slycot._translator import InfoTable, Translator

__all__ = ["DenseLyapunovSolver", "FactorLyapunovSolver", "LowRankLyapunovSolver"]

# pyMOR's users catch what its slycot solvers raise. Warnings stay those of the Python API.
_INFO: InfoTable = {np.linalg.LinAlgError: 0, OverflowError: 0}


class DenseLyapunovSolver(LyapunovSolver):
    """Computes the solution X of a real `LyapunovEquation`, without inverting E.

    `solve` raises `SlycotArithmeticError` if the equation is singular or X overflows.

    Parameters
    ----------
    require_stable
        Also raise if the system is unstable, in which case X is not a Gramian.

    See Also
    --------
    lyapkit.lyapchol : The method for a stable system, Hammarling's, and its O(n³) cost.
    lyapkit.lyap : The method for any other, Bartels–Stewart.
    FactorLyapunovSolver : A factor of X.
    """

    def __init__(self, require_stable: bool = True) -> None:
        self.require_stable = require_stable

    def _solve(self, equation: Any) -> Array:
        with Translator(_INFO, stacklevel=None):
            return _read_real(equation).solution(self.require_stable)


class FactorLyapunovSolver(LyapunovSolverLR):
    """Computes n vectors Z with X = ZZ' for a real `LyapunovEquation`, without forming X.

    `solve` raises `SlycotArithmeticError` if the system is unstable, the equation is singular or
    Z overflows.

    See Also
    --------
    lyapkit.lyapchol : The method, Hammarling's, and its O(n³) cost.
    DenseLyapunovSolver : X itself.
    LowRankLyapunovSolver : A thin factor, for a large sparse model.
    """

    def _solve(self, equation: Any) -> Any:
        with Translator(_INFO, stacklevel=None):
            return equation.A.source.from_numpy(_read_real(equation).factor().T)


class LowRankLyapunovSolver(LyapunovSolverLR):
    """Computes few vectors Z with X ≈ ZZᴴ for a large sparse `LyapunovEquation`.

    The equation may be continuous or discrete, and real or complex. pyMOR's `to_matrix` must be
    able to convert its operators. `solve` raises `SlycotArithmeticError` if the system shows itself
    unstable, E is singular, X is not of low rank or Z overflows.

    Parameters
    ----------
    tolerance
        A bound on the residual of ZZᴴ, relative to BBᴴ.

    See Also
    --------
    lyapkit.lyap_lowrank : The method, low-rank ADI, and its cost.
    FactorLyapunovSolver : The full factor, for a model that can be dense.
    """

    def __init__(self, tolerance: float = 1e-10) -> None:
        self.tolerance = tolerance

    def _solve(self, equation: Any) -> Any:
        A = to_matrix(equation.A, format="csc")
        E = None if equation.E is None else to_matrix(equation.E, format="csc")
        B = equation.B.to_numpy()
        B = B.conj().T if equation.trans else B
        solve = lyap_lowrank if equation.cont_time else dlyap_lowrank
        with Translator(_INFO, stacklevel=None):
            Z = solve(A, B, E=E, trans=equation.trans, tolerance=self.tolerance)
        return equation.A.source.from_numpy(Z)


def _read_real(equation: Any) -> DenseLyapunov:
    a, e, b, discrete = DenseLyapunov.read(equation)
    for name, matrix in ("A", a), ("E", e), ("B", b):
        if matrix is not None and matrix.imag.any():
            raise ValueError(f"{name} must be real, but has an imaginary part")
    return DenseLyapunov(a.real, None if e is None else e.real, b.real, discrete)
