"""Turns the status of one equation into an exception, or the text of a warning."""

from typing import NamedTuple

import numpy as np

from lyapkit._plain.errors import SingularEquationError, UnstableError
from lyapkit._plain.forms import NO_CONVERGENCE, OVERFLOW, UNSTABLE, Spectrum
from lyapkit._status import show_eigenvalue

# Two eigenvalues cancel if they do so to this part of their own size.
_CANCELLED = 2 * np.finfo(float).eps


class Equation(NamedTuple):
    """`other` is the spectrum of a Sylvester equation's B."""

    spectrum: Spectrum
    other: Spectrum | None
    discrete: bool
    has_e: bool
    needs_stability: bool
    position: tuple[int, ...]

    @property
    def subject(self) -> str:
        return "the pencil (A, E)" if self.has_e else "A"


def place(index: tuple[int, ...]) -> str:
    return f" at index {index[0] if len(index) == 1 else index}" if index else ""


def _normalized(spectrum: Spectrum) -> Spectrum:
    alpha, beta, alpha_error, beta_error = spectrum
    size = np.maximum.reduce([abs(alpha.real), abs(alpha.imag), beta])
    size[size == 0] = 1
    alpha = alpha.real / size + 1j * (alpha.imag / size)
    return Spectrum(alpha, beta / size, alpha_error / size, beta_error / size)


def _nearest_pair(equation: Equation) -> tuple[complex, complex, bool]:
    """The eigenvalues with the smallest pivot, and whether it is zero to its own rounding."""
    other = equation.other or equation.spectrum
    alphas, betas, alpha_errors, beta_errors = _normalized(other)
    alphas = alphas if equation.other else alphas.conj()
    best = (True, np.inf, 0, 0)
    rows = zip(*_normalized(equation.spectrum), strict=True)
    for i, (alpha, beta, alpha_error, beta_error) in enumerate(rows):
        if equation.discrete:
            one, two = alpha * alphas, -beta * betas
            error = alpha_error * abs(alphas) + abs(alpha) * alpha_errors
            error += beta_error * betas + beta * beta_errors
        else:
            one, two = alpha * betas, beta * alphas
            error = alpha_error * betas + abs(alpha) * beta_errors
            error += beta_error * abs(alphas) + beta * alpha_errors
        pivots = abs(one + two)
        cancelled = pivots <= np.fmax(error, _CANCELLED * (abs(one) + abs(two)))
        j = int(np.where(cancelled, -1, pivots).argmin())
        best = min(best, (not cancelled[j], pivots[j], i, j))
    is_regular, _, i, j = best
    return (
        complex(equation.spectrum.eigenvalues()[i]),
        complex(other.eigenvalues()[j]),
        not is_regular,
    )


def _describe_pair(equation: Equation, first: complex, second: complex) -> str:
    if np.isnan(first) or np.isnan(second):
        return "A - sE has no inverse for any s"
    one, two = show_eigenvalue(first), show_eigenvalue(second)
    if equation.other:
        relation = "have the product 1" if equation.discrete else "add up to 0"
        return f"the eigenvalues {one} of A and {two} of B {relation}"
    relation = "x conj(y) = 1" if equation.discrete else "x + conj(y) = 0"
    cause = "E is singular, and " if np.isinf(first) or np.isinf(second) else ""
    return f"{cause}the eigenvalues x = {one} and y = {two} of {equation.subject} give {relation}"


def _least_stable(equation: Equation) -> complex:
    w = equation.spectrum.eigenvalues()
    badness = abs(w) if equation.discrete else w.real
    return complex(w[np.where(np.isfinite(w), badness, np.inf).argmax()])


def judge(status: int, equation: Equation) -> str:
    """Raise what the status calls for, or return what to warn of."""
    where = place(equation.position)
    if status == NO_CONVERGENCE:
        raise np.linalg.LinAlgError(f"the iteration for the Schur form did not converge{where}")
    with np.errstate(all="ignore"):
        if equation.needs_stability:
            worst = _least_stable(equation)
            region = (
                "inside the unit circle" if equation.discrete else "in the open left half-plane"
            )
            cause = f"the eigenvalue {show_eigenvalue(worst)} of {equation.subject} is"
            if status == UNSTABLE or _nearest_pair(equation)[2]:
                margin = "" if status == UNSTABLE else " by more than its rounding error"
                cause = f"{cause} not {region}{margin}" if np.isfinite(worst) else "E is singular"
                message = f"{equation.subject} is not stable{where}: {cause}"
                raise UnstableError(message, (worst,), equation.position)
            cause = f"{cause} only just {region}"
        else:
            first, second, is_singular = _nearest_pair(equation)
            cause = _describe_pair(equation, first, second)
            if is_singular:
                message = f"the equation is singular{where}: {cause}"
                raise SingularEquationError(message, (first, second), equation.position)
            cause = f"{cause} to within the rounding errors of the matrices"
    if status == OVERFLOW:
        raise OverflowError(f"the solution is too large for float64{where}")
    return f"the equation is nearly singular{where}, so the result may be inaccurate: {cause}"
