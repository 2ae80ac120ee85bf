"""Eigenvalues, and the search for those that make an equation singular or unstable."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lyapkit._common.magnitudes import Array, shifted

# Two eigenvalues cancel if they do so to this part of their own size.
_CANCELLED = 2 * np.finfo(float).eps
_POWER_OF_ZERO = -10000


class Spectrum(NamedTuple):
    """The eigenvalues 2**power * alpha / beta, where beta is real and not negative."""

    alpha: NDArray[np.complex128]
    beta: NDArray[np.float64]
    # How far rounding has moved each, if it is well conditioned.
    alpha_error: NDArray[np.float64]
    beta_error: NDArray[np.float64]
    power: int

    def loosened(self, factor: float) -> "Spectrum":
        return self._replace(
            alpha_error=factor * self.alpha_error, beta_error=factor * self.beta_error
        )

    def eigenvalues(self) -> NDArray[np.complex128]:
        quotients = np.empty_like(self.alpha)
        divisors, powers = np.frexp(self.beta)
        with np.errstate(all="ignore"):
            for out, part in (quotients.real, self.alpha.real), (quotients.imag, self.alpha.imag):
                fractions, own = np.frexp(part)
                out[:] = np.ldexp(fractions / divisors, own - powers + self.power)
        quotients[self.beta == 0] = np.where(self.alpha == 0, np.nan, np.inf)[self.beta == 0]
        return quotients


def exact_spectrum(eigenvalues: Array) -> Spectrum:
    """NaN stands for a pencil's 0 / 0."""
    alpha = np.where(np.isinf(eigenvalues), 1, np.where(np.isnan(eigenvalues), 0, eigenvalues))
    no_error = np.zeros(len(alpha))
    return Spectrum(alpha, 1.0 * np.isfinite(eigenvalues), no_error, no_error, 0)


def show_eigenvalue(eigenvalue: complex) -> str:
    return repr(eigenvalue.real) if eigenvalue.imag == 0 else repr(eigenvalue).strip("()")


def least_stable(eigenvalues: Array, discrete: bool) -> complex:
    with np.errstate(all="ignore"):
        badness = abs(eigenvalues) if discrete else eigenvalues.real
    return complex(eigenvalues[np.where(np.isfinite(eigenvalues), badness, np.inf).argmax()])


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


def _homogeneous(spectrum: Spectrum, conjugate: bool = False) -> tuple[_Numbers, _Numbers]:
    values = spectrum.alpha.conj() if conjugate else spectrum.alpha
    alpha = _split(values, spectrum.alpha_error, spectrum.power)
    return alpha, _split(spectrum.beta, spectrum.beta_error, 0)


def nearest_pair(
    spectrum: Spectrum, other: Spectrum | None, discrete: bool
) -> tuple[complex, complex, bool]:
    """The x and y with the least pivot, x + y or x y − 1, and whether it is zero to its rounding.

    y is from `other`. Without that it is from the same spectrum, and is conjugated in the pivot.
    """
    with np.errstate(all="ignore"):
        sides = _homogeneous(spectrum), _homogeneous(other or spectrum, conjugate=not other)
        is_regular, _, i, j = _least_pivot(*sides[0], *sides[1], discrete)
    first, second = spectrum.eigenvalues()[i], (other or spectrum).eigenvalues()[j]
    return complex(first), complex(second), not is_regular


def _least_pivot(
    alpha: _Numbers, beta: _Numbers, alphas: _Numbers, betas: _Numbers, discrete: bool
) -> tuple[bool, float, int, int]:
    best = (True, np.inf, 0, 0)
    for i in range(len(alpha.values)):
        terms = alpha.times(i, betas), beta.times(i, alphas)
        if discrete:
            terms = alpha.times(i, alphas), beta.times(i, betas)
        top = np.maximum(terms[0].powers, terms[1].powers)
        weights = [np.exp2(term.powers - top) for term in terms]
        one, two = (weight * term.values for weight, term in zip(weights, terms, strict=True))
        error = weights[0] * terms[0].errors + weights[1] * terms[1].errors
        pivots = abs(one - two if discrete else one + two)
        cancelled = pivots <= np.fmax(error, _CANCELLED * (abs(one) + abs(two)))
        if not discrete:
            # As beta is real, the real parts are not rounded by the imaginary ones.
            own_error = _CANCELLED * (abs(one.real) + abs(two.real))
            cancelled &= abs(one.real + two.real) <= np.fmax(error, own_error)
        ranks = np.log2(pivots) + top
        j = int(np.where(cancelled, -np.inf, ranks).argmin())
        best = min(best, (not cancelled[j], ranks[j], i, j))
    return best
