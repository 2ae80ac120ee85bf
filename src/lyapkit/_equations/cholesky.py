"""The Cholesky factor of the solution of a stable Lyapunov equation."""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from lyapkit import _core
from lyapkit._accuracy import driver
from lyapkit._accuracy.last_resort import Scaled, WideOperator, near_one, noise_like
from lyapkit._accuracy.wide import Wide
from lyapkit._accuracy.wide_forms import WideForm
from lyapkit._common.arrays import as_factor, as_flag
from lyapkit._common.magnitudes import Array
from lyapkit._common.progress import Progress, Report
from lyapkit._common.result import Result
from lyapkit._equations.factor_refinement import (
    FEW_DIGITS,
    corrections,
    improved_factor,
    triangular,
)
from lyapkit._equations.lyapunov import LyapunovEquation
from lyapkit._equations.pencil import PencilEquation, read_pencil

_ACTION = _core.ACTIONS["factor"]


class FactorEquation(PencilEquation):
    """R with X = Rᴴ R, for Q = B Bᴴ. If the equation is `adjoint`, Q = Bᴴ B."""

    is_factor: ClassVar[bool] = True

    b: Array

    def operands(self) -> dict[str, Array]:
        return self.coefficients() | {"B": self.b}

    def solve(self, report: Report) -> Result:
        return self.run_natively(_ACTION, report)

    def _inputs(self) -> Array:
        return self.b.conj().T if self.adjoint else self.b

    def wide_result(self, operator: WideOperator, left: WideForm, right: WideForm) -> Scaled:
        side = operator.sides[0]
        b, power = near_one(self._inputs(), side.into[:, None])
        f = left.controllability(b).high.conj().T
        f = f if self.is_complex() else np.vstack([f.real, f.imag])
        return Scaled(triangular(f), side.back + (power - operator.power // 2))

    def with_arbitrary_right_side(self, rng: "np.random.Generator") -> LyapunovEquation:
        return LyapunovEquation(
            a=self.a, e=self.e, q=noise_like(self.a, rng), discrete=self.discrete
        )

    def corrections(self, r: Array, report: Report) -> Iterator[tuple[Wide, Array]]:
        """Refines Rᴴ R. It yields each X with the correction that follows."""
        modes: Any = {"discrete": self.discrete, "adjoint": self.adjoint, "balance": self.balance}
        tolerance = max(self.tolerance, FEW_DIGITS)
        equation = LyapunovEquation(
            a=self.a, e=self.e, q=r, form=self.form, tolerance=tolerance, **modes
        )
        return corrections(equation, self._inputs(), r, report)

    def improved(self, result: Array, report: Report) -> Array | None:
        return improved_factor(self.corrections(result, report))


def _solve(
    A: Any, B: Any, E: Any, discrete: bool, trans: bool, balance: bool, progress: Progress
) -> Array:
    found = None
    if progress is False:
        found = _core.solve_if_simple(_ACTION, A, E, B, discrete, trans, balance)
        if type(found) is np.ndarray:
            return found
    trans, balance = as_flag("trans", trans), as_flag("balance", balance)
    a, e = read_pencil(A, E)
    b = as_factor("B", B, a.shape[-1], by_rows=trans)
    equation = FactorEquation(a=a, e=e, b=b, discrete=discrete, adjoint=trans, balance=balance)
    return equation.resume(*found) if found else driver.solve(equation, progress)


def lyapchol(
    A: Any,
    B: Any,
    *,
    E: Any = None,
    trans: bool = False,
    balance: bool = True,
    progress: Progress = False,
) -> Array:
    """Solve A X Eᴴ + E X Aᴴ + B Bᴴ = 0 for the factor R of X = Rᴴ R, forming neither product.

    Parameters
    ----------
    A : (..., n, n) array_like or sparse
        A stable matrix, or with E a stable pencil. Leading axes broadcast.
    B : (..., n, m) array_like or sparse
        A vector is one column.
    E : (..., n, n) array_like or sparse, optional
        The identity by default.
    trans : bool
        Put Aᴴ, Eᴴ and Bᴴ for A, E and B. Then B is (..., p, n), and a vector is one row.
    balance : bool
        Scale badly scaled matrices by powers of two first, so that units do not cost accuracy.
    progress : bool or callable
        Show a long call's progress on standard error, or call this with the fraction done.

    Returns
    -------
    R : (..., n, n) ndarray
        Upper triangular, with a real non-negative diagonal. X = Rᴴ R with or without `trans`.

    Raises
    ------
    ValueError
        An argument has the wrong shape, or holds NaN or Inf.
    UnstableError
        An eigenvalue is not stable, or its rounding error leaves that open.
    OverflowError
        R is too large for float64.

    Warns
    -----
    IllConditionedWarning
        Rᴴ R may have fewer than eight correct digits. The message says about how many.

    See Also
    --------
    dlyapchol : The discrete equation.
    lyap : X itself, for any Q.
    gramians : Both Gramians of a system.

    Notes
    -----
    Hammarling's method, in blocks, on the Schur form. It takes O(n³ + m n²) time. Rᴴ R is
    semidefinite by construction, which the X of `lyap` need not be after rounding.

    References
    ----------
    - Hammarling (1982), "Numerical solution of the stable, non-negative definite Lyapunov
      equation", IMA J. Numer. Anal. 2(3).
    - Kressner (2008), "Block variants of Hammarling's method for solving Lyapunov equations", ACM
      Trans. Math. Software 34(1).
    - Penzl (1998), "Numerical solution of generalized Lyapunov equations", Adv. Comput. Math. 8.

    Examples
    --------
    >>> lyapchol([[-2, 0], [0, -8]], [[2, 0], [0, 12]]).diagonal().round(12)
    array([1., 3.])
    """
    return _solve(A, B, E, False, trans, balance, progress)


def dlyapchol(
    A: Any,
    B: Any,
    *,
    E: Any = None,
    trans: bool = False,
    balance: bool = True,
    progress: Progress = False,
) -> Array:
    """Solve A X Aᴴ − E X Eᴴ + B Bᴴ = 0 for the factor R of X = Rᴴ R, forming neither product.

    The arguments, result and errors are those of `lyapchol`.

    See Also
    --------
    lyapchol : The continuous equation.
    dlyap : X itself, for any Q.

    Notes
    -----
    Hammarling's method, in O(n³ + m n²) time. Every eigenvalue must lie inside the unit circle.

    References
    ----------
    - Hammarling (1982), "Numerical solution of the stable, non-negative definite Lyapunov
      equation", IMA J. Numer. Anal. 2(3).

    Examples
    --------
    >>> dlyapchol(0.6, 4).round(12)
    array([[5.]])
    """
    return _solve(A, B, E, True, trans, balance, progress)
