"""Finds the factor that polynomials share within the rounding of their coefficients.

A Sylvester matrix gives its degree and a first guess, which the Gauss–Newton method refines, as in
Zeng's method for the numerical greatest common divisor. Every coefficient is weighted by its own
rounding error, so that the time scale does not matter.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from lyapkit._accuracy.wide import Wide
from lyapkit._common.magnitudes import EPS, Array
from lyapkit._systems.transfer_functions.common import NEAR, ROUNDING

# Relative residuals that rule a factor out: of the Sylvester matrix, and at a computed root. They
# only save time, so they leave room for rough scales and for the errors of the roots.
_SCREEN, _ROOT_SCREEN = EPS**0.75, EPS**0.5
# Roots that nearly cancel pass the screens too, so up to this many degrees, or roots, are tried.
_TRIALS = 10
# A step may overshoot before the method converges. This many that gain little end it.
_PATIENCE = 3

# A monic factor, and the quotients.
_Guess = tuple[Array, list[Array]]


class Factored(NamedTuple):
    """Each polynomial is `factor` times its quotient.

    The columns of `changes` hold what independent rounding errors do to all the quotients.
    """

    factor: Array
    quotients: list[Array]
    changes: list[Array]


def envelope(polynomial: Array) -> Array:
    """The magnitudes of the coefficients, raised to their Newton polygon.

    A coefficient below that comes from terms that cancel, and has their rounding error.
    """
    logs, corners = np.log(abs(polynomial) + np.finfo(float).tiny).tolist(), list[int]()
    for k, height in enumerate(logs):
        while len(corners) > 1:
            i, j = corners[-2:]
            if (logs[j] - logs[i]) * (k - i) > (height - logs[i]) * (j - i):
                break
            corners.pop()
        corners.append(k)
    return np.asarray(np.exp(np.interp(range(len(logs)), corners, np.take(logs, corners))))


def _times(polynomial: Array, terms: int) -> Array:
    """The matrix that multiplies a polynomial of so many terms by this one."""
    matrix = np.zeros((len(polynomial) + terms - 1, terms), polynomial.dtype)
    for k in range(terms):
        matrix[k : k + len(polynomial), k] = polynomial
    return matrix


def _pieces(whole: Array, lengths: list[int]) -> list[Array]:
    return np.split(whole, np.cumsum(lengths)[:-1])


def _matched(first: Array, second: Array) -> tuple[Array, Array]:
    """Both sets of roots, with those that are nearest to each other first."""
    gaps = abs(first[:, None] - second) / (abs(first[:, None]) + abs(second) + np.finfo(float).tiny)
    rows, columns = [], []
    for _ in range(min(gaps.shape)):
        i, j = np.unravel_index(gaps.argmin(), gaps.shape)
        gaps[i], gaps[:, j] = np.inf, np.inf
        rows.append(i)
        columns.append(j)
    return (
        np.append(first[rows], np.delete(first, rows)),
        np.append(second[columns], np.delete(second, columns)),
    )


def _sizes(leading: complex, roots: Array) -> Array:
    """Roughly the magnitudes of the coefficients of a polynomial with these roots."""
    return np.asarray(abs(leading) * np.cumprod(np.append(1, np.sort(abs(roots))[::-1])))


def _solved(matrix: Array, right: Array) -> Array:
    """By least squares, with a method that the scales of the columns do not affect."""
    q, r = np.linalg.qr(matrix)
    return np.asarray(np.linalg.solve(r, q.conj().T @ right))


class _Search:
    """For the factors of a denominator and its numerators. `errors` weights their coefficients."""

    def __init__(self, polynomials: list[Array], errors: list[Array], roots: list[Array]) -> None:
        self.polynomials, self.errors = polynomials, errors
        self.is_complex = np.iscomplexobj(polynomials[0])
        matches = [_matched(roots[0], own) for own in roots[1:]]
        self.roots = [matches[0][0], *(own for _, own in matches)]

    def sizes(self, degree: int) -> list[Array]:
        pairs = zip(self.polynomials, self.roots, strict=True)
        return [_sizes(each[0], roots[degree:]) for each, roots in pairs]

    def sylvester(self, sizes: list[Array]) -> Array:
        """It maps the quotients v, u₁, … of a, b₁, …, in units of `sizes`, to each bᵢ v − a uᵢ."""
        (a, *tops), rows = self.polynomials, []
        for i, b in enumerate(tops, 1):
            blocks = [np.zeros((len(b) + len(sizes[0]) - 1, len(each))) for each in sizes]
            blocks[0], blocks[i] = _times(b, len(sizes[0])), -_times(a, len(sizes[i]))
            weights = np.convolve(self.errors[i], sizes[0]) + np.convolve(self.errors[0], sizes[i])
            rows.append(np.hstack(blocks) * np.concatenate(sizes) / weights[:, None])
        return np.vstack(rows)

    def is_ruled_out(self, degree: int) -> bool:
        matrix = self.sylvester(self.sizes(degree))
        return not np.isfinite(matrix).all() or np.linalg.svd(matrix, False, False)[-1] > _SCREEN

    def guesses(self, degree: int) -> Iterator[_Guess]:
        """The null vector is the better guess where roots cluster or are multiple.

        The roots are better where others nearly cancel too, and the null vector is not unique.
        """
        sizes = self.sizes(degree)
        for _ in range(2):  # the second pass has better sizes
            null = np.linalg.svd(self.sylvester(sizes), full_matrices=False)[2][-1].conj()
            null = np.maximum(abs(null), EPS) * np.exp(1j * np.angle(null))
            null = null if self.is_complex else null.real
            quotients = _pieces(null * np.concatenate(sizes), list(map(len, sizes)))
            sizes = list(map(envelope, quotients))
        weights = np.concatenate(self.errors)
        matrix = np.vstack([_times(each, degree + 1) for each in quotients]) / weights[:, None]
        factor = _solved(matrix, np.concatenate(self.polynomials) / weights)
        yield factor / factor[0], [each * factor[0] for each in quotients]
        for roots in self.roots[1::-1]:
            yield self.divided(np.poly(roots[:degree]))

    def extensions(self, factor: Array, quotients: list[Array]) -> Iterator[_Guess]:
        """The factor with one more of the roots, or pairs, that its quotients nearly share."""
        if min(map(len, quotients)) > 1:
            pairs = zip(*_matched(*map(np.roots, quotients[:2])), strict=False)
            near = [x for v, u in pairs if abs(v - u) <= NEAR * abs(v) for x in (u, v)]
            for root in [x for x in near if self.is_complex or x.imag >= 0][:_TRIALS]:
                more = [root, root.conj()] if root.imag and not self.is_complex else [root]
                if len(more) < min(map(len, quotients)):
                    yield self.divided(np.convolve(factor, np.poly(more)))

    def divided(self, factor: Array) -> _Guess:
        factor = factor.astype(complex) if self.is_complex else factor.real
        return factor, [
            _solved(_times(factor, len(each) - len(factor) + 1) / errors[:, None], each / errors)
            for each, errors in zip(self.polynomials, self.errors, strict=True)
        ]

    def first_fit(self, guesses: Iterator[_Guess]) -> Factored | None:
        with suppress(np.linalg.LinAlgError):  # the factor of this degree is not unique
            for guess in guesses:
                if found := self.refined(*guess, False) or self.refined(*guess, True):
                    return found
        return None

    def linearized(self, factor: Array, quotients: list[Array]) -> tuple[Array, Array]:
        """The weighted residual, and its derivative by all coefficients but the factor's first."""
        errors, unknowns = np.concatenate(self.errors), np.concatenate(quotients)
        products = np.zeros((len(errors), len(unknowns)), factor.dtype)
        row = column = 0
        for each in quotients:
            block = _times(factor, len(each))
            products[row : row + len(block), column : column + len(each)] = block
            row, column = row + len(block), column + len(each)
        weights = np.maximum(errors, abs(products) @ abs(unknowns))
        given = Wide.of(np.concatenate(self.polynomials)[:, None])
        residual = (given + Wide.of(products) @ Wide.of(-unknowns[:, None])).high[:, 0]
        by_factor = np.vstack([_times(each, len(factor))[:, 1:] for each in quotients])
        return residual / weights, np.hstack([by_factor, products]) / weights[:, None]

    def refined(self, factor: Array, quotients: list[Array], damped: bool) -> Factored | None:
        """The nearest polynomials with a common factor of this degree, if within rounding."""
        lengths, degree = list(map(len, quotients)), len(factor) - 1
        best, least, stalls = None, np.inf, 0
        while stalls < _PATIENCE:
            residual, jacobian = self.linearized(factor, quotients)
            misfit = abs(residual).max()
            if not np.isfinite(misfit):
                break
            stalls = 0 if misfit < least / 2 else stalls + 1
            if misfit < least:
                best, least = (factor, quotients, residual, jacobian), misfit
            if not least or (least <= ROUNDING and stalls):
                break
            if damped:  # after Levenberg: steps stay short where the factor is barely unique
                units = np.concatenate([envelope(factor)[1:], *map(envelope, quotients)])
                damping = np.diag(misfit**0.75 / units)
                jacobian, residual = np.vstack([jacobian, damping]), np.append(residual, 0 * units)
            step = _solved(jacobian, residual)
            factor = factor + np.append(0, step[:degree])
            quotients = _pieces(np.concatenate(quotients) + step[degree:], lengths)
        if best is None or least > ROUNDING:
            return None
        factor, quotients, residual, jacobian = best
        inverse = _solved(jacobian, np.eye(len(jacobian)))
        # The rounding errors have a deviation of about ε/2, unless the residual shows more.
        noise = max(EPS / 2, np.linalg.norm(residual) / len(residual) ** 0.5)
        noise *= residual.any()  # a factor that is exact shows that there are none
        return Factored(factor, quotients, _pieces(noise * inverse[degree:], lengths))


class _Product(NamedTuple):
    """Rounding leaves a polynomial within slack(|z|) of leading · ∏ (z − root)."""

    leading: float
    roots: Array
    slack: Array

    @classmethod
    def of(cls, polynomial: Array, errors: Array, roots: Array) -> "_Product":
        leading = abs(polynomial[0])
        terms = leading * np.poly(-abs(roots))  # no product of factors has larger ones
        misfit = abs(polynomial[0] * np.poly(roots) - polynomial) + len(roots) * EPS * terms
        return cls(leading, roots, ROUNDING * np.maximum(errors, terms) + misfit)

    def shares_no_root(self, other: "_Product") -> bool:
        """True only if the other cannot vanish in the discs that hold all roots of this one.

        Lagrange's formula at the computed roots gives the discs, as in Smith's bound.
        """
        n, sizes = len(self.roots), abs(self.roots)
        slopes = (abs(self.roots[:, None] - self.roots) + np.eye(n)).prod(axis=1)
        radii = n * np.polyval(self.slack, sizes) / ((self.leading - self.slack[0]) * slopes)
        gaps = np.maximum(abs(self.roots[:, None] - other.roots) - radii[:, None], 0)
        least = other.leading * gaps.prod(axis=1)
        is_clear = least > np.polyval(other.slack, sizes + radii)
        return bool((is_clear & (radii > 0) & np.isfinite(least)).all())


def common_integrators(polynomials: list[Array], errors: list[Array]) -> Iterator[Factored]:
    """The powers of z − 1 that divide all the polynomials within rounding, the highest first."""
    quotients, bounds, is_exact, found = polynomials, errors, True, []
    while min(map(len, quotients)) > 1:
        remainders = [complex(math.fsum(x.real), math.fsum(x.imag)) for x in quotients]
        if any(abs(x) > ROUNDING * y.sum() for x, y in zip(remainders, bounds, strict=True)):
            break
        is_exact = is_exact and not any(remainders)
        quotients, bounds = ([x.cumsum()[:-1] for x in each] for each in (quotients, bounds))
        found.append((quotients, is_exact))
    for degree, (quotients, is_exact) in reversed(list(enumerate(found, 1))):
        sizes = np.concatenate(errors)
        noise = np.zeros((len(sizes), 0)) if is_exact else np.diag(EPS / 2 * sizes)
        changes = _pieces(noise, list(map(len, errors)))
        for _ in range(degree):
            changes = [each.cumsum(axis=0)[:-1] for each in changes]
        yield Factored(np.poly(np.ones(degree)).astype(quotients[0].dtype), quotients, changes)


def common_factor(polynomials: list[Array], errors: list[Array]) -> Factored | None:
    """The factor of highest degree, if the coefficients may change by ROUNDING times `errors`.

    The polynomials are of one dtype, and none has a root at zero.
    """
    roots = list(map(np.roots, polynomials))

    def vanishes(i: int, j: int) -> bool:
        sizes = np.polyval(errors[i], abs(roots[j]))
        return not (abs(np.polyval(polynomials[i], roots[j])) > _ROOT_SCREEN * sizes).all()

    # A multiple root is inaccurate, so either polynomial's roots may be the ones that show it.
    if not all(vanishes(0, k) or vanishes(k, 0) for k in range(1, len(roots))):
        return None
    a, *tops = map(_Product.of, polynomials, errors, roots)
    if any(a.shares_no_root(b) or b.shares_no_root(a) for b in tops):
        return None
    from bisect import bisect_left  # here, as it would slow `import lyapkit`

    search = _Search(polynomials, errors, roots)
    highest = bisect_left(range(1, min(map(len, polynomials))), True, key=search.is_ruled_out)
    fits = (search.first_fit(search.guesses(k)) for k in range(highest, 0, -1)[:_TRIALS])
    found = next(filter(None, fits), None)
    # The quotients have fewer roots in a cluster, and so may show one that the whole has hidden.
    while more := search.first_fit(search.extensions(*(found or (np.ones(1), polynomials))[:2])):
        found = more
    return found
