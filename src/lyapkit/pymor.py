"""Solvers for pyMOR's Lyapunov equations. They need pyMOR 2026.1, and no slycot."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pymor.solvers.matrix_equations.interface import LyapunovSolver, LyapunovSolverLR

from lyapkit import _core
from lyapkit._exceptions import SlycotArithmeticError, SlycotParameterError
from lyapkit._magnitudes import top_power
from lyapkit._status import require_success

__all__ = ["DenseLyapunovSolver", "FactorLyapunovSolver"]

_Matrix: TypeAlias = NDArray[np.float64]
# Entries within 2 to this power of 1 can be squared and summed.
_SAFE_POWER = 480


class DenseLyapunovSolver(LyapunovSolver):
    """Computes the solution X of a real `LyapunovEquation`, without inverting E.

    `solve` raises `SlycotArithmeticError` if the equation is singular or X overflows.

    Parameters
    ----------
    require_stable
        Also raise if the system is unstable, in which case X is not a Gramian.
    """

    def __init__(self, require_stable: bool = True) -> None:
        self.require_stable = require_stable

    def _solve(self, equation: Any) -> _Matrix:
        A, E, B = equation.to_matrices()
        return _solve_dense(equation, A, E, B, require_stable=self.require_stable)


class FactorLyapunovSolver(LyapunovSolverLR):
    """Computes n vectors Z with X = ZZ' for a real `LyapunovEquation`, without forming X.

    `solve` raises `SlycotArithmeticError` if the system is unstable, the equation is singular or
    Z overflows.
    """

    def _solve(self, equation: Any) -> Any:
        A, E, B = equation.to_matrices()
        n, m = len(A), len(equation.B)
        dico, trans = _modes(equation)
        if E is None:
            (U, scale, _), status = _core.sb03od(n, m, A, None, B, dico, "N", trans, None)
        else:
            (U, scale, _), status = _core.sg03bd(n, m, A, E, None, None, B, dico, "N", trans, None)
        require_success(status)
        return equation.A.source.from_numpy(_unscaled(U.T if equation.trans else U, scale))


def _solve_dense(
    equation: Any, A: _Matrix, E: _Matrix | None, B: _Matrix, *, require_stable: bool
) -> _Matrix:
    dico, trans = _modes(equation)
    rhs, power = _right_side(B.T if equation.trans else B)
    if E is None:
        results, status = _core.sb03md(A, None, rhs, dico, "X", "N", trans, None)
        _, _, X, scale, _, _, eigenvalues = results
    else:
        found, status = _core.sg03ad(
            dico, "X", "N", trans, "U", len(A), A, E, None, None, rhs, None
        )
        _, _, _, _, X, scale, _, _, alphar, alphai, beta = found
        with np.errstate(all="ignore"):
            eigenvalues = np.asarray(alphar + 1j * alphai, dtype=np.complex128) / beta
    require_success(status)
    stable = eigenvalues.real < 0 if equation.cont_time else np.abs(eigenvalues) < 1
    if require_stable and not stable.all():
        raise SlycotArithmeticError(
            f"the system is not stable: it has the eigenvalue {eigenvalues[~stable][0]}. "
            "Pass require_stable=False to solve the equation all the same",
            0,
        )
    return _unscaled(X, scale, power)


def _right_side(B: _Matrix) -> tuple[_Matrix, int]:
    """-BB' over the power of two that keeps it in range, and that power."""
    if B.imag.any() or not np.isfinite(B).all():
        raise SlycotParameterError("B must be real and finite", -10)
    B = B.real.astype(np.float64, copy=False)
    top = top_power((B, 0))
    power = top - max(-_SAFE_POWER, min(_SAFE_POWER, top))
    with np.errstate(under="ignore"):
        B = np.ldexp(B, -power)
        return -(B @ B.T), 2 * power


def _modes(equation: Any) -> tuple[str, str]:
    # pyMOR's plain equation has A on the left, where SLICOT's has its transpose.
    return "C" if equation.cont_time else "D", "N" if equation.trans else "T"


def _unscaled(solution: _Matrix, scale: float, power: int = 0) -> _Matrix:
    if scale == 1 and power == 0:
        return solution
    fraction, exponent = np.frexp(scale)
    with np.errstate(over="ignore", under="ignore"):
        solution = np.ldexp(solution / (2 * fraction), power + 1 - exponent)
    if not np.isfinite(solution).all():
        raise SlycotArithmeticError("the solution is too large for float64", 0)
    return solution
