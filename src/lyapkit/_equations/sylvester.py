"""The Sylvester equation, continuous and discrete."""

from typing import Any

import numpy as np

from lyapkit import _core
from lyapkit._accuracy import driver
from lyapkit._accuracy.equation import Equation
from lyapkit._accuracy.last_resort import Scaled, Side, WideOperator, noise_like
from lyapkit._accuracy.wide_forms import WideForm
from lyapkit._common import forms, stacks
from lyapkit._common.arrays import as_flag, as_square, as_stack
from lyapkit._common.magnitudes import Array, shifted, top_power
from lyapkit._common.progress import Progress, Report
from lyapkit._common.result import Result
from lyapkit._common.spectrum import Spectrum, show_eigenvalue

_ACTION = _core.ACTIONS["sylvester"]


class SylvesterEquation(Equation):
    """A X + X B + C = 0, or A X B − X + C = 0."""

    a: Array
    b: Array
    c: Array

    def coefficients(self) -> dict[str, Array]:
        return {"A": self.a, "B": self.b}

    def operands(self) -> dict[str, Array]:
        return {"A": self.a, "B": self.b, "C": self.c}

    def solve(self, report: Report) -> Result:
        modes = self.discrete, False, self.balance, self.tolerance
        return stacks.run(_ACTION, self.operands(), self.c.shape[-2:], modes, None, report)[0]

    def spectra(self, report: Report) -> tuple[Spectrum, Spectrum]:
        # A continuous form is scaled into range, so its eigenvalues are never out of reach.
        left, right = (
            forms.reduce(x, None, discrete=False, balance=True, report=report)
            for x in (self.a, self.b)
        )
        return left.spectrum(), right.spectrum()

    def wide_operator(self) -> WideOperator:
        matrices = self.a, self.b.conj().T
        units = [forms.balancing_powers(x, None, self.discrete) for x in matrices]
        scaled = [Scaled(x, np.add.outer(*own)) for x, own in zip(matrices, units, strict=True)]
        half_gap = (top_power(scaled[0]) - top_power(scaled[1])) // 2
        shifts = (half_gap, -half_gap) if self.discrete else (top_power(*scaled),) * 2
        sides = [
            Side(shifted(x, powers - shift), None, *own, -shift)
            for (x, powers), own, shift in zip(scaled, units, shifts, strict=True)
        ]
        return WideOperator(sides, 0 if self.discrete else shifts[0], self.discrete)

    def wide_eigenvalues(self, operator: WideOperator) -> tuple[Array, Array]:
        return operator.eigenvalues(0), operator.eigenvalues(1).conj()

    def wide_result(self, operator: WideOperator, left: WideForm, right: WideForm) -> Scaled:
        x, powers = operator.solve(left, right, self.c)
        return Scaled(x if self.is_complex() else x.real, powers)

    def with_arbitrary_right_side(self, rng: "np.random.Generator") -> "SylvesterEquation":
        return SylvesterEquation(
            a=self.a, b=self.b, c=noise_like(self.c, rng), discrete=self.discrete
        )

    def describe_pair(self, first: complex, second: complex) -> str:
        pair = f"{show_eigenvalue(first)} of A and {show_eigenvalue(second)} of B"
        return f"the eigenvalues {pair} {'have the product 1' if self.discrete else 'add up to 0'}"


def read_sylvester(
    A: Any, B: Any, C: Any, discrete: bool, balance: bool = True
) -> SylvesterEquation:
    a, b = as_square("A", A), as_square("B", B)
    shape = a.shape[-1], b.shape[-1]
    c = as_stack("C", C, vector_axis=1 if shape[1] == 1 else 0)
    if c.shape[-2:] != shape:
        raise ValueError(f"C must be {shape[0]}x{shape[1]} to fit A and B, but has shape {c.shape}")
    return SylvesterEquation(a=a, b=b, c=c, discrete=discrete, balance=as_flag("balance", balance))


def sylvester(A: Any, B: Any, C: Any, *, balance: bool = True, progress: Progress = False) -> Array:
    """Solve A X + X B + C = 0.

    Parameters
    ----------
    A : (..., n, n) array_like or sparse
    B : (..., m, m) array_like or sparse
    C : (..., n, m) array_like or sparse
        Leading axes broadcast.
    balance : bool
        Scale badly scaled matrices by powers of two first, so that units do not cost accuracy.
    progress : bool or callable
        Show a long call's progress on standard error, or call this with the fraction done.

    Returns
    -------
    X : (..., n, m) ndarray
        The type, errors and warning are those of `lyap`.

    See Also
    --------
    dsylvester : The discrete equation.
    lyap : The case B = Aᴴ, with one reduction in place of two.

    Notes
    -----
    The Bartels–Stewart method, on the Schur forms of A and B. If one is much larger than the other,
    it may be reduced to Hessenberg form only. Either takes O(n³ + m³) time.

    References
    ----------
    - Bartels and Stewart (1972), "Solution of the matrix equation AX + XB = C", Comm. ACM 15(9).
    - Golub, Nash and Van Loan (1979), "A Hessenberg-Schur method for the problem AX + XB = C", IEEE
      Trans. Automat. Control 24(6).

    Examples
    --------
    >>> sylvester([[1, 0], [0, 3]], [[1]], [[-4], [-4]])
    array([[2.],
           [1.]])
    """
    return driver.solve(read_sylvester(A, B, C, False, balance), progress)


def dsylvester(
    A: Any, B: Any, C: Any, *, balance: bool = True, progress: Progress = False
) -> Array:
    """Solve A X B − X + C = 0.

    The arguments, result and errors are those of `sylvester`.

    See Also
    --------
    sylvester : The continuous equation.
    dlyap : The case B = Aᴴ, with one reduction in place of two.

    Notes
    -----
    The method and its O(n³ + m³) cost are those of `sylvester`. The solution is unique unless the
    product of an eigenvalue of A and one of B is 1.

    Examples
    --------
    >>> dsylvester([[0.5, 0], [0, 0]], [[1]], [[1], [1]])
    array([[2.],
           [1.]])
    """
    return driver.solve(read_sylvester(A, B, C, True, balance), progress)
