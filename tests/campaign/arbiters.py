"""What settles a disagreement. None of it uses either solver."""

import math

import numpy as np
import scipy.linalg

from campaign.cases import exponent
from support.residuals import Scaled, product, relative_residual


def residual(case, x, scale):
    """Relative to the norms of the terms. An identity counts with its 2-norm."""
    terms = [[_unless_identity(left), x, _unless_identity(right)] for left, right in case.terms]
    return relative_residual(*terms, [-1.0, *[scale] * (1 + case.is_factored), case.rhs])


def _unless_identity(matrix):
    corner = matrix[0, 0]
    return corner if np.array_equal(matrix, corner * np.eye(len(matrix))) else matrix


def conditioning(case):
    """The operator's smallest singular value over its norm, and that norm as a `Scaled`.

    The value comes from inverse iteration on complex QZ forms, so it errs a little upwards.
    """
    lefts, rights = ([product(m) for m in side] for side in zip(*case.terms, strict=True))
    pairs = list(zip(lefts, rights, strict=True))
    powers = [
        a.exponent + b.exponent if a.mantissa.any() and b.mantissa.any() else -9999
        for a, b in pairs
    ]
    weights = [math.ldexp(1.0, power - max(powers)) for power in powers]
    norm = sum(
        weight * math.prod(np.linalg.norm(_unless_identity(m.mantissa)) for m in pair)
        for weight, pair in zip(weights, pairs, strict=True)
    )
    left, right = (
        np.array(scipy.linalg.qz(side[0].mantissa, side[1].mantissa, output="complex")[:2])
        for side in (lefts, rights)
    )
    left *= np.reshape(weights, (2, 1, 1))
    x = np.random.default_rng(0).standard_normal(case.rhs.mantissa.shape) + 0j
    for _ in range(3):
        x = _solve_triangular(left, right, x / np.linalg.norm(x))
        if not np.abs(x).max() < 1e100:
            return 0.0, Scaled(norm, max(powers))
        # The adjoint equation is of the same form, once every index is reversed.
        left, right = (side.conj().swapaxes(1, 2)[:, ::-1, ::-1] for side in (left, right))
        x = x[::-1, ::-1]
    return 1 / (np.linalg.norm(x) * norm), Scaled(norm, max(powers))


def _solve_triangular(left, right, c):
    x = np.zeros_like(c)
    for j in range(c.shape[1]):
        known = sum(a @ (x @ b[:, j]) for a, b in zip(left, right, strict=True))
        system = left[0] * right[0, j, j] + left[1] * right[1, j, j]
        x[:, j], is_singular = scipy.linalg.lapack.ztrtrs(system, c[:, j] - known)
        if is_singular:
            return np.full_like(c, np.inf)
    return x


def is_stable(case):
    (a, of_a), (e, of_e) = map(product, case.pencil)
    alpha, beta = (form.diagonal() for form in scipy.linalg.qz(a, e, output="complex")[:2])
    if case.arguments["dico"] == "D":
        return bool(np.all(np.ldexp(abs(alpha), of_a - of_e) < abs(beta)))
    return bool(np.all((alpha * beta.conj()).real < 0))


def eigenvalue_error(case, alpha, beta):
    """The relative change of A and E that makes alpha / beta an eigenvalue."""
    (a, of_a), (e, of_e) = map(product, case.pencil)
    if alpha != 0 and beta != 0:
        gap = exponent(alpha) + of_e - exponent(beta) - of_a
        alpha, beta = product(alpha).mantissa, product(beta).mantissa
        alpha, beta = alpha * 2.0 ** min(gap, 0), beta * 2.0 ** min(-gap, 0)
    else:
        alpha, beta = float(alpha != 0), float(beta != 0)
    size = abs(beta) * np.linalg.norm(a) + abs(alpha) * np.linalg.norm(e)
    return np.linalg.svd(beta * a - alpha * e, compute_uv=False)[-1] / size if size else 0.0
