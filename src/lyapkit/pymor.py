"""Solvers for pyMOR's Lyapunov equations. They need pyMOR 2026.1, and no slycot."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from pymor.algorithms.to_matrix import to_matrix
from pymor.solvers.matrix_equations.interface import LyapunovSolver, LyapunovSolverLR

from lyapkit._common.arrays import as_factor, require_single
from lyapkit._common.magnitudes import Array, restored, shifted, top_power
from lyapkit._common.spectrum import least_stable, show_eigenvalue
from lyapkit._equations.cholesky import dlyapchol, lyapchol
from lyapkit._equations.factorization import Factorization
from lyapkit._low_rank.functions import dlyap_lowrank, lyap_lowrank
from lyapkit.slycot.exceptions import SlycotArithmeticError

__all__ = ["DenseLyapunovSolver", "FactorLyapunovSolver", "LowRankLyapunovSolver"]

# Entries within 2 to this power of 1 can be squared and summed.
_SAFE_POWER = 480


class DenseLyapunovSolver(LyapunovSolver):
    """Computes the solution X of a real `LyapunovEquation`, without inverting E.

    `solve` raises `SlycotArithmeticError` if the equation is singular or X overflows.

    Parameters
    ----------
    require_stable
        Also raise if the system is unstable, in which case X is not a Gramian.

    See Also
    --------
    lyapkit.lyap : The method, Bartels–Stewart, and its O(n³) cost.
    FactorLyapunovSolver : A factor of X.
    """

    def __init__(self, require_stable: bool = True) -> None:
        self.require_stable = require_stable

    def _solve(self, equation: Any) -> Array:
        return _solve_dense(equation, *_real_matrices(equation), require_stable=self.require_stable)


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
        A, E, B = _real_matrices(equation)
        solve = lyapchol if equation.cont_time else dlyapchol
        with _one_class_of_failures():
            return equation.A.source.from_numpy(solve(A, B, E=E, trans=equation.trans).T)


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
        with _one_class_of_failures():
            Z = solve(A, B, E=E, trans=equation.trans, tolerance=self.tolerance)
        return equation.A.source.from_numpy(Z)


def _real_matrices(equation: Any) -> tuple[Array, Array | None, Array]:
    A, E, B = equation.to_matrices()
    for name, matrix in ("A", A), ("E", E), ("B", B):
        if matrix is not None and matrix.imag.any():
            raise ValueError(f"{name} must be real, but has an imaginary part")
    return A.real, None if E is None else E.real, B.real


def _solve_dense(
    equation: Any, A: Array, E: Array | None, B: Array, *, require_stable: bool
) -> Array:
    B = require_single("B", as_factor("B", B, len(A), by_rows=equation.trans))
    top = top_power((B, 0))
    power = top - max(-_SAFE_POWER, min(_SAFE_POWER, top))
    with _one_class_of_failures(), np.errstate(over="ignore", under="ignore"):
        reduced = Factorization(A, E=E, discrete=not equation.cont_time)
        if require_stable and len(A):
            _require_stable(reduced.eigenvalues, discrete=not equation.cont_time)
        B = shifted(B.T if equation.trans else B, -power)
        return restored("the solution is", reduced.solve(B @ B.T, equation.trans), 2 * power)


def _require_stable(eigenvalues: Array, *, discrete: bool) -> None:
    worst = least_stable(eigenvalues, discrete)
    if not (abs(worst) < 1 if discrete else worst.real < 0):
        raise np.linalg.LinAlgError(
            f"the system is not stable: it has the eigenvalue {show_eigenvalue(worst)}. "
            "Pass require_stable=False to solve the equation all the same"
        )


@contextlib.contextmanager
def _one_class_of_failures() -> Iterator[None]:
    """pyMOR's users catch what its slycot solvers raise."""
    try:
        yield
    except (np.linalg.LinAlgError, OverflowError) as error:
        raise SlycotArithmeticError(str(error), 0) from error
