"""Turns the status of one equation into an exception, or the text of a warning."""

from typing import NamedTuple

import numpy as np

from lyapkit._plain.arrays import Array
from lyapkit._plain.errors import SingularEquationError, UnstableError
from lyapkit._plain.forms import IN_DOUBT, NO_CONVERGENCE, OVERFLOW, UNSTABLE, Spectrum
from lyapkit._plain.magnitudes import shifted
from lyapkit._status import show_eigenvalue

# Two eigenvalues cancel if they do so to this part of their own size.
_CANCELLED = 2 * np.finfo(float).eps
_POWER_OF_ZERO = -10000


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


class _Numbers(NamedTuple):
    """2**powers times values with their errors, so that no product leaves the range."""

    values: Array
    errors: Array
    powers: Array

    def times(self, i: int, others: "_Numbers") -> "_Numbers":
        value, error, power = (field[i] for field in self)
        errors = error * abs(others.values) + abs(value) * others.errors
        return _Numbers(value * others.values, errors, power + others.powers)


def _split(values: Array, errors: Array, power: int) -> _Numbers:
    sizes = np.maximum.reduce([abs(values.real), abs(values.imag), errors])
    powers = np.where(sizes > 0, np.frexp(sizes)[1], _POWER_OF_ZERO)
    return _Numbers(shifted(values, -powers), shifted(errors, -powers), powers + power)


def _homogeneous(spectrum: Spectrum, conjugate: bool = False) -> tuple[_Numbers, _Numbers, Array]:
    """Alpha, beta, and the logarithm of the larger."""
    values = spectrum.alpha.conj() if conjugate else spectrum.alpha
    alpha = _split(values, spectrum.alpha_error, spectrum.power)
    beta = _split(spectrum.beta, spectrum.beta_error, 0)
    sizes = np.maximum(*(np.log2(abs(x.values)) + x.powers for x in (alpha, beta)))
    return alpha, beta, np.where(np.isfinite(sizes), sizes, 0)


def _nearest_pair(equation: Equation) -> tuple[complex, complex, bool]:
    """The eigenvalues with the smallest pivot, and whether it is zero to its own rounding."""
    other = equation.other or equation.spectrum
    alpha, beta, size = _homogeneous(equation.spectrum)
    alphas, betas, sizes = _homogeneous(other, conjugate=not equation.other)
    best = (True, np.inf, 0, 0)
    for i in range(len(size)):
        terms = alpha.times(i, betas), beta.times(i, alphas)
        if equation.discrete:
            terms = alpha.times(i, alphas), beta.times(i, betas)
        top = np.maximum(terms[0].powers, terms[1].powers)
        weights = [np.exp2(term.powers - top) for term in terms]
        one, two = (weight * term.values for weight, term in zip(weights, terms, strict=True))
        error = weights[0] * terms[0].errors + weights[1] * terms[1].errors
        pivots = abs(one - two if equation.discrete else one + two)
        cancelled = pivots <= np.fmax(error, _CANCELLED * (abs(one) + abs(two)))
        if not equation.discrete:
            # As beta is real, the real parts are not rounded by the imaginary ones.
            own_error = _CANCELLED * (abs(one.real) + abs(two.real))
            cancelled &= abs(one.real + two.real) <= np.fmax(error, own_error)
        ranks = np.log2(pivots) + top - size[i] - sizes
        j = int(np.where(cancelled, -np.inf, ranks).argmin())
        best = min(best, (not cancelled[j], ranks[j], i, j))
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
    if status == IN_DOUBT:
        return f"the equation is so unevenly scaled{where} that the result may be inaccurate"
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
