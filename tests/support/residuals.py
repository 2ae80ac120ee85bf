"""Residuals and errors relative to Frobenius norms, safe over the whole range of doubles."""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

EPS = 2.0**-52


class Scaled(NamedTuple):
    """mantissa * 2**exponent, where the mantissa is a scalar or matrix of modest size."""

    mantissa: np.ndarray
    exponent: int


def op(matrix, trans):
    return matrix if trans == "N" else matrix.conj().T


def product(*factors):
    """The product of scalars and matrices, which cannot overflow."""
    factors = [_scaled(factor) for factor in factors]
    mantissa, exponent = _scaled(functools.reduce(np.dot, [f.mantissa for f in factors]))
    return Scaled(mantissa, exponent + sum(f.exponent for f in factors))


def gram(factor, trans="N"):
    """op(factor)' op(factor), as a `Scaled`."""
    factor = op(factor, trans)
    return product(factor.conj().T, factor)


def relative_residual(*terms):
    """The norm of a sum of products, over the sum of the products of their factors' norms."""
    terms = [[_scaled(factor) for factor in term] for term in terms]
    terms = [term for term in terms if all(factor.mantissa.any() for factor in term)]
    if not terms:
        return 0.0
    exponents = [sum(factor.exponent for factor in term) for term in terms]
    total = size = 0.0
    for term, exponent in zip(terms, exponents, strict=True):
        weight = math.ldexp(1.0, exponent - max(exponents))
        total = total + weight * functools.reduce(np.dot, [factor.mantissa for factor in term])
        size += weight * math.prod(np.linalg.norm(factor.mantissa) for factor in term)
    return np.linalg.norm(total) / size


def relative_difference(x, y):
    """‖x - y‖ over the mean of ‖x‖ and ‖y‖."""
    return 2 * relative_residual([x], [-1.0, y])


def lyapunov_terms(a, e, dico, trans):
    """The operator is the sum of sign * left' X right. None is the identity, as is a missing E."""
    a, e = op(a, trans), None if e is None else op(e, trans)
    return [(1, a, e), (1, e, a)] if dico == "C" else [(1, a, a), (-1, e, e)]


def lyapunov_residual(a, x, c, *, dico, trans="N", scale=1.0, e=None):
    terms = []
    for sign, left, right in lyapunov_terms(a, e, dico, trans):
        factors = sign, None if left is None else left.conj().T, x, right
        terms.append([factor for factor in factors if factor is not None])
    return relative_residual(*terms, [-scale, c])


def factor_residual(a, u, b, *, dico, trans="N", scale=1.0, e=None):
    c = product(-scale, scale, gram(b, trans))
    return lyapunov_residual(a, gram(u, trans), c, dico=dico, trans=trans, e=e)


def residual_limit(reference_residual):
    """The largest residual that counts as being as good as the reference's."""
    return max(5 * reference_residual, 1e-15)


def spectrum_distance(first, second):
    """The largest distance between two sets of eigenvalues, once they are paired."""
    assert len(first) == len(second)
    distances = np.abs(np.subtract.outer(first, second))
    return distances[linear_sum_assignment(distances)].max(initial=0.0)


def _scaled(value):
    if isinstance(value, Scaled):
        return value
    value = np.asarray(value) * 1.0
    largest = np.abs(value).max(initial=0.0)
    assert np.isfinite(largest), "NaN or Inf in a result"
    exponent = math.frexp(largest)[1]
    half = exponent // 2  # 2**-exponent itself may be out of range
    return Scaled(value * 2.0**-half * 2.0 ** (half - exponent), exponent)
