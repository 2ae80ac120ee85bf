"""The frequency response of a model as it is stored, to far more digits than a double has."""

import numpy as np
import scipy.linalg
from flint import acb, acb_mat, ctx

from lyapkit._accuracy.wide import Wide

_BITS = 256
# Above this order an elimination in ball arithmetic takes too long.
_HIGHEST_ORDER = 12
_STEPS = 6


def by_elimination(a, b, c, d, points):
    """As a pair of arrays: the rounded response at each point, and what that has lost."""
    with ctx.workprec(_BITS):
        one, a, b, c, d = (acb_mat(x.tolist()) for x in (np.eye(len(a)), a, b, c, d))
        entries = [
            entry
            for z in points
            for entry in (
                c * (acb(complex(z)) * one - a).solve(b, algorithm="approx") + d
            ).entries()
        ]
        parts = [(complex(x), complex(x - acb(complex(x)))) for x in entries]
    return np.array(parts).T.reshape(2, len(points), d.nrows(), -1)


def by_refinement(a, b, c, d, z):
    """The same at one point, with residuals in twice the precision. None if that diverges."""
    scaled, _, _, units, _ = scipy.linalg.get_lapack_funcs("gebal", [a])(a, scale=True)
    factors = scipy.linalg.lu_factor(z * np.eye(len(a)) - scaled, check_finite=False)
    a, b, c, d = (Wide.of(x + 0j) for x in (scaled.T, b.T / units, (c * units).T, d.T))
    x, residual, shift = Wide.of(0 * b.high), b, Wide.of(-z * np.eye(len(b.high)))
    for _ in range(_STEPS):
        step = scipy.linalg.lu_solve(factors, residual.high.T, check_finite=False).T
        x = x + Wide.of(step)
        response = x @ c + d
        if (abs(step) @ abs(c.high)).max() <= 1e-17 * abs(response.high).max():
            return np.array([response.high.T, response.low.T])
        residual = b + x @ a + shift @ x
    return None


def response(a, b, c, d, points):
    d = np.broadcast_to(d, (len(c), b.shape[1]))
    if not len(a):
        return np.array([[d + 0j] * len(points), [0 * d] * len(points)])
    if len(a) <= _HIGHEST_ORDER:
        return by_elimination(a, b, c, d, points)
    found = [by_refinement(a, b, c, d, z) for z in points]
    for k in (k for k, each in enumerate(found) if each is None):
        found[k] = by_elimination(a, b, c, d, points[k : k + 1])[:, 0]
    return np.stack(found, axis=1)


def gains(responses):
    return np.linalg.norm(responses, 2, axis=(1, 2))


def distances(one, other):
    """At each point, between two results of `response`."""
    return gains((one[0] - other[0]) + (one[1] - other[1]))
