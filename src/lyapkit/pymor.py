"""Solvers for pyMOR's Lyapunov equations. They need pyMOR 2026.1, and no slycot."""

import contextlib
import warnings
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pymor.solvers.matrix_equations.interface import LyapunovSolver, LyapunovSolverLR

from lyapkit import slycot
from lyapkit._exceptions import SlycotArithmeticError, SlycotResultWarning

__all__ = ["DenseLyapunovSolver", "FactorLyapunovSolver"]

_Matrix: TypeAlias = NDArray[np.float64]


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
        with _warnings_as_errors():
            if E is None:
                U, scale, _ = slycot.sb03od(n, m, A, None, B, dico, trans=trans)
            else:
                U, scale, _ = slycot.sg03bd(n, m, A, E, None, None, B, dico, trans=trans)
        return equation.A.source.from_numpy(_unscaled(U.T if equation.trans else U, scale))


def _solve_dense(
    equation: Any, A: _Matrix, E: _Matrix | None, B: _Matrix, *, require_stable: bool
) -> _Matrix:
    dico, trans = _modes(equation)
    B = B.astype(np.result_type(B, np.float64), copy=False)
    rhs = -(B.T @ B if equation.trans else B @ B.T)
    with _warnings_as_errors():
        if E is None:
            _, _, X, scale, _, _, eigenvalues = slycot.sb03md57(A, C=rhs, dico=dico, trana=trans)
        else:
            results = slycot.sg03ad(dico, "X", "N", trans, "U", len(A), A, E, None, None, rhs)
            _, _, _, _, X, scale, _, _, alphar, alphai, beta = results
            with np.errstate(all="ignore"):
                eigenvalues = np.asarray(alphar + 1j * alphai, dtype=np.complex128) / beta
    stable = eigenvalues.real < 0 if equation.cont_time else np.abs(eigenvalues) < 1
    if require_stable and not stable.all():
        raise SlycotArithmeticError(
            f"the system is not stable: it has the eigenvalue {eigenvalues[~stable][0]}. "
            "Pass require_stable=False to solve the equation all the same",
            0,
        )
    return _unscaled(X, scale)


def _modes(equation: Any) -> tuple[str, str]:
    # pyMOR's plain equation has A on the left, where SLICOT's has its transpose.
    return "C" if equation.cont_time else "D", "N" if equation.trans else "T"


@contextlib.contextmanager
def _warnings_as_errors() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("error", SlycotResultWarning)
        try:
            yield
        except SlycotResultWarning as warning:
            raise SlycotArithmeticError(warning.message, warning.info) from None


def _unscaled(solution: _Matrix, scale: float) -> _Matrix:
    if scale == 1:
        return solution
    with np.errstate(over="ignore"):
        solution = solution / scale
    if not np.isfinite(solution).all():
        raise SlycotArithmeticError("the solution is too large for float64", 0)
    return solution
