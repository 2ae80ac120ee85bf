"""Equations in longdouble, where no product of a few doubles overflows or underflows."""

from functools import cached_property

import numpy as np
import scipy.linalg

from support.residuals import EPS

HUGE = np.longdouble(np.finfo(float).max)
TINY = np.longdouble(np.finfo(float).smallest_subnormal)
WELL_CONDITIONED = 1e-7
"""Above this separation, relative to the norms, no equation may be called nearly singular."""
_MOST_UNKNOWNS = 100


def wide(matrix):
    return np.asarray(matrix, np.clongdouble if np.iscomplexobj(matrix) else np.longdouble)


def narrow(matrix):
    with np.errstate(over="ignore"):
        return np.asarray(matrix).astype(complex if np.iscomplexobj(matrix) else float)


def power_of_two(exponents):
    return np.ldexp(np.longdouble(1), exponents)


def adjoint(matrix):
    return matrix.conj().T


def norm(matrix):
    return np.sqrt((abs(wide(matrix)) ** 2).sum())


def gram(factor):
    return adjoint(wide(factor)) @ wide(factor)


def singular_values(matrix):
    size = norm(matrix) or 1
    return size * np.linalg.svd(narrow(matrix / size), compute_uv=False)


class Operator:
    """X ↦ the sum of sign L X R over the terms, where None is the identity."""

    def __init__(self, shape, *terms):
        self.shape, self.terms = shape, terms
        self.norm = sum(self._gain(left) * self._gain(right) for _, left, right in terms)
        self.tolerance = (16 + max(shape)) * EPS

    @staticmethod
    def _gain(matrix):
        return 1 if matrix is None else norm(matrix)

    def __call__(self, x):
        total = 0
        for sign, left, right in self.terms:
            term = x if left is None else left @ x
            total = total + sign * (term if right is None else term @ right)
        return total

    def _full_terms(self):
        rows, columns = (wide(np.eye(order)) for order in self.shape)
        for sign, left, right in self.terms:
            yield sign, rows if left is None else left, columns if right is None else right

    @cached_property
    def _kronecker(self):
        return sum(sign * np.kron(left, right.T) for sign, left, right in self._full_terms())

    @property
    def is_small(self):
        return 0 < self.shape[0] * self.shape[1] <= _MOST_UNKNOWNS

    @cached_property
    def separation(self):
        """The smallest singular value. Unless `is_small`, a bound from diagonal dominance."""
        if 0 in self.shape:
            return np.inf
        if self.is_small:
            return singular_values(self._kronecker)[-1]
        centre = radius = 0
        for sign, *pair in self._full_terms():
            means = [matrix.diagonal().mean() for matrix in pair]
            rests = [
                singular_values(matrix - mean * np.eye(len(matrix)))[0]
                for matrix, mean in zip(pair, means, strict=True)
            ]
            centre += sign * means[0] * means[1]
            radius += abs(means[0]) * rests[1] + rests[0] * (abs(means[1]) + rests[1])
        return max(0, abs(centre) - radius)

    @property
    def is_well_conditioned(self):
        return self.separation > WELL_CONDITIONED * self.norm

    def solve(self, q):
        """X with self(X) + Q = 0, if the operator is small and well conditioned."""
        size = norm(q) or 1
        x = np.linalg.solve(narrow(self._kronecker / self.norm), narrow(-q / size).ravel())
        return wide(x).reshape(self.shape) * (size / self.norm)

    def may_exceed(self, q, limit):
        """Whether the norm of X could come near the limit."""
        if not self.is_well_conditioned:
            return True
        return 2 * (norm(self.solve(q)) if self.is_small else norm(q) / self.separation) > limit

    def check_solution(self, x, q, warned=False):
        """After a warning the residual may be large, but X must not simply be zero."""
        assert x.shape == self.shape
        assert np.isfinite(x).all()
        if not (warned and x.any()):
            self._check_residual(wide(x), q, underflow=TINY * max(self.shape))

    def check_factor(self, r, q, warned=False):
        """The same for X = Rᴴ R."""
        assert r.shape == self.shape
        assert np.isfinite(r).all()
        lost = TINY * len(r)
        if not (warned and r.any()):
            self._check_residual(gram(r), q, underflow=lost * (2 * norm(r) + lost))

    def _check_residual(self, x, q, underflow):
        excess = norm(self(x) + q) - self.norm * underflow
        if excess > 0 and self.norm > 0:
            residual = float(excess / (self.norm * norm(x) + norm(q)))
            assert residual <= self.tolerance, "large residual"


class Lyapunov(Operator):
    """A X Eᴴ + E X Aᴴ, or A X Aᴴ − E X Eᴴ. `trans` puts Aᴴ and Eᴴ for A and E."""

    def __init__(self, a, e, discrete, trans=False):
        a, e = (x if x is None else adjoint(wide(x)) if trans else wide(x) for x in (a, e))
        self.a, self.e, self.discrete = a, e, discrete
        e_adjoint = None if e is None else adjoint(e)
        if discrete:
            super().__init__(a.shape, (1, a, adjoint(a)), (-1, e, e_adjoint))
        else:
            super().__init__(a.shape, (1, a, e_adjoint), (1, e, adjoint(a)))

    @cached_property
    def is_clearly_stable(self):
        """A well-conditioned operator has no eigenvalue that rounding could move across."""
        if not self.is_well_conditioned or not len(self.a):
            return self.is_well_conditioned
        e = wide(np.eye(len(self.a))) if self.e is None else self.e
        sizes = [max(norm(self.a), norm(e))] * 2 if self.discrete else [norm(self.a), norm(e)]
        alpha, beta = scipy.linalg.eigvals(
            narrow(self.a / sizes[0]), narrow(e / sizes[1]), homogeneous_eigvals=True
        )
        return all(abs(alpha) < abs(beta) if self.discrete else (alpha * beta.conj()).real < 0)

    @property
    def form_may_overflow(self):
        return any(x is not None and norm(x) > HUGE / 2 for x in (self.a, self.e))

    def check_eigenvalues(self, eigenvalues, form_error=0):
        """Each makes A − λE singular to rounding. Inf and NaN need a cause."""
        n = len(self.a)
        assert eigenvalues.shape == (n,)
        e = wide(np.eye(n)) if self.e is None else self.e
        for value in wide(eigenvalues[:6]):
            if np.isfinite(value):
                distance = singular_values(self.a - value * e)[-1] - 2 * TINY * norm(e)
                distance -= form_error * (1 + abs(value))
                size = norm(self.a) + abs(value) * norm(e)
                assert distance <= self.tolerance * size, "not an eigenvalue"
            else:
                least = singular_values(e)[-1] - form_error
                assert least <= self.tolerance * norm(e) or norm(self.a) > least * HUGE / 2

    def check_separation(self, estimate):
        """The 1-norm is within a factor n of the 2-norm, and its estimate seldom 10 times off."""
        assert estimate >= 0
        n, rounding = len(self.a), self.tolerance * self.norm + TINY
        if n:
            assert min(HUGE, self.separation / n - rounding) <= wide(estimate) * 1.001 < np.inf
        if self.is_small:
            assert estimate <= 10 * n * (self.separation + rounding)


class Sylvester(Operator):
    """A X + X B, or A X B − X."""

    def __init__(self, a, b, discrete):
        a, b = wide(a), wide(b)
        terms = [(1, a, b), (-1, None, None)] if discrete else [(1, a, None), (1, None, b)]
        super().__init__((len(a), len(b)), *terms)
        self.form_may_overflow = False
