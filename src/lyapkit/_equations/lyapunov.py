"""The Lyapunov equation, continuous and discrete."""

from typing import Any

import numpy as np

from lyapkit import _core
from lyapkit._accuracy import driver
from lyapkit._accuracy.driver import FULL_PRECISION, TOLERANCE
from lyapkit._accuracy.last_resort import Scaled, WideOperator, noise_like
from lyapkit._accuracy.wide_forms import WideForm
from lyapkit._common.arrays import as_flag, as_square
from lyapkit._common.magnitudes import Array
from lyapkit._common.progress import Progress, Report
from lyapkit._common.result import Result
from lyapkit._equations.pencil import PencilEquation, read_pencil

_ACTION = _core.ACTIONS["solve"]


class LyapunovEquation(PencilEquation):
    """A X Eᴴ + E X Aᴴ + Q = 0, or A X Aᴴ − E X Eᴴ + Q = 0."""

    q: Array

    def operands(self) -> dict[str, Array]:
        return self.coefficients() | {"Q": self.q}

    def solve(self, report: Report) -> Result:
        return self.run_natively(_ACTION, report)

    def wide_result(self, operator: WideOperator, left: WideForm, right: WideForm) -> Scaled:
        x, powers = operator.solve(left, right, self.q)
        if _core.is_nearly_hermitian(self.q, self.is_complex()):
            x = (x + x.conj().T) / 2
        return Scaled(x if self.is_complex() else x.real, powers)

    def with_arbitrary_right_side(self, rng: "np.random.Generator") -> "LyapunovEquation":
        return LyapunovEquation(
            a=self.a, e=self.e, q=noise_like(self.a, rng), discrete=self.discrete
        )


def read_lyapunov(
    A: Any,
    Q: Any,
    E: Any,
    discrete: bool,
    trans: bool = False,
    balance: bool = True,
    refine: bool = False,
) -> LyapunovEquation:
    trans, balance = as_flag("trans", trans), as_flag("balance", balance)
    a, e = read_pencil(A, E)
    q = as_square("Q", Q, a.shape[-1])
    tolerance = FULL_PRECISION if as_flag("refine", refine) else TOLERANCE
    return LyapunovEquation(
        a=a, e=e, q=q, discrete=discrete, adjoint=trans, balance=balance, tolerance=tolerance
    )


def _solve(
    A: Any,
    Q: Any,
    E: Any,
    discrete: bool,
    trans: bool,
    balance: bool,
    refine: bool,
    progress: Progress,
) -> Array:
    found = None
    if progress is False and refine is False:
        found = _core.solve_if_simple(_ACTION, A, E, Q, discrete, trans, balance)
        if type(found) is np.ndarray:
            return found
    equation = read_lyapunov(A, Q, E, discrete, trans, balance, refine)
    return equation.resume(*found) if found else driver.solve(equation, progress)


def lyap(
    A: Any,
    Q: Any,
    *,
    E: Any = None,
    trans: bool = False,
    balance: bool = True,
    refine: bool = False,
    progress: Progress = False,
) -> Array:
    """Solve A X Eᴴ + E X Aᴴ + Q = 0.

    Parameters
    ----------
    A, Q : (..., n, n) array_like or sparse
        Real or complex. Leading axes broadcast. A Q that is Hermitian up to rounding gives an
        exactly Hermitian X, and any other Q is solved as it stands.
    E : (..., n, n) array_like or sparse, optional
        The identity by default.
    trans : bool
        Put Aᴴ and Eᴴ for A and E.
    balance : bool
        Scale badly scaled matrices by powers of two first, so that units do not cost accuracy.
    refine : bool
        Aim at full precision, and not only at eight digits.
    progress : bool or callable
        Show a long call's progress on standard error, or call this with the fraction done.

    Returns
    -------
    X : (..., n, n) ndarray
        complex128 if any input is complex, and else float64.

    Raises
    ------
    ValueError
        An argument has the wrong shape, or holds NaN or Inf.
    SingularEquationError
        Two eigenvalues cancel, or would after a rounding error in each entry of A and E.
    OverflowError
        X is too large for float64.

    Warns
    -----
    IllConditionedWarning
        X may have fewer than eight correct digits. The message says about how many.

    See Also
    --------
    dlyap : The discrete equation.
    lyapchol : A Cholesky factor of X, for a stable A and Q = B Bᴴ.
    factorize : One reduction of A for many Q.

    Notes
    -----
    The Bartels–Stewart method: A is reduced to Schur form, or A and E to generalized Schur form,
    and the triangular equation is solved by recursive blocks. It takes O(n³) time, most of it in
    the reduction, and O(n²) memory. The error is then estimated, and X is refined if it needs that.

    References
    ----------
    - Bartels and Stewart (1972), "Solution of the matrix equation AX + XB = C", Comm. ACM 15(9).
    - Jonsson and Kågström (2002), "Recursive blocked algorithms for solving triangular systems",
      parts I and II, ACM Trans. Math. Software 28(4).
    - Penzl (1998), "Numerical solution of generalized Lyapunov equations", Adv. Comput. Math. 8.

    Examples
    --------
    >>> lyap([[-1, 0], [0, -2]], [[2, 3], [3, 8]])
    array([[1., 1.],
           [1., 2.]])
    """
    return _solve(A, Q, E, False, trans, balance, refine, progress)


def dlyap(
    A: Any,
    Q: Any,
    *,
    E: Any = None,
    trans: bool = False,
    balance: bool = True,
    refine: bool = False,
    progress: Progress = False,
) -> Array:
    """Solve A X Aᴴ − E X Eᴴ + Q = 0.

    The arguments, result and errors are those of `lyap`. A need not be stable, and E may be
    singular.

    See Also
    --------
    lyap : The continuous equation.
    dlyapchol : A Cholesky factor of X, for a stable A and Q = B Bᴴ.

    Notes
    -----
    The method and its O(n³) cost are those of `lyap`. The discrete equation is solved on the Schur
    form directly, with no bilinear transformation.

    References
    ----------
    - Barraud (1977), "A numerical algorithm to solve AᵀXA − X = Q", IEEE Trans. Automat. Control
      22(5).
    - Penzl (1998), "Numerical solution of generalized Lyapunov equations", Adv. Comput. Math. 8.

    Examples
    --------
    >>> dlyap([[0.5, 0], [0, 0]], [[3, 1], [1, 2]])
    array([[4., 1.],
           [1., 2.]])
    """
    return _solve(A, Q, E, True, trans, balance, refine, progress)
