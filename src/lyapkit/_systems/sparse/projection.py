"""Projects a sparse model on thin bases, and measures how far a small model is from it."""

import numpy as np

from lyapkit._accuracy import verdict
from lyapkit._accuracy.wide import Wide
from lyapkit._common.magnitudes import EPS, Array, frobenius_norm
from lyapkit._equations.sylvester import sylvester
from lyapkit._low_rank.budget import Budget
from lyapkit._low_rank.sparse import load_scipy, precise_product, sparse_lu
from lyapkit._systems.reading import Model

# Columns are multiplied this many at a time, as a precise product has several temporaries.
_GROUP = 8
# The error of a projection is smooth between the poles, so one frequency stands for a band of them.
_BANDS = 6
# That of rounding is not smooth. It peaks at single resonances, of which this many are sampled.
_RESONANCES = 6
# A sample costs an LU. Even a thousand roundings of this relative effect leave nine digits.
_HARMLESS = 1e-12
# A kept pole this near the boundary, for its rate or the slowest stable one, counts as on it.
# Rounding decides the gain at its frequency, as it scatters a triple pole by about 1e-5.
_BOUNDARY = 1e-4
# Each refinement of a solve gains at least two digits, for a condition number up to 1e14.
_REFINEMENTS = 6
# After a step of this relative size, what is left is about its square.
_LAST_STEP = 1e-7


def _products(model: Model, x: Array) -> tuple[Array, Array]:
    """A x, or in discrete time (A − E) x, and E x. Each is rounded once."""
    ax = Wide(*precise_product(model.a, x))
    ex = Wide.of(x) if model.e is None else Wide(*precise_product(model.e, x))
    return (ax + -ex).high if model.discrete else ax.high + ax.low, ex.high + ex.low


def projected_pencil(model: Model, left: Array, right: Array) -> tuple[Array, Array]:
    """leftᴴ A right, or in discrete time leftᴴ (A − E) right, and leftᴴ E right."""
    rows = left.conj().T
    a, e = np.zeros((2, len(rows), right.shape[1]), np.result_type(left, right))
    for first in range(0, right.shape[1], _GROUP):
        columns = slice(first, first + _GROUP)
        ax, ex = _products(model, np.ascontiguousarray(right[:, columns]))
        a[:, columns], e[:, columns] = rows @ ax, rows @ ex
    return a, e


def projected(model: Model, left: Array, right: Array) -> Model:
    """The Petrov–Galerkin projection. Its error is the product of those of the two bases."""
    a, e = projected_pencil(model, left, right)
    a, b = np.linalg.solve(e, a), np.linalg.solve(e, left.conj().T @ model.b)
    return model._replace(a=a + model.discrete * np.eye(len(a)), b=b, c=model.c @ right, e=None)


def decoupled(model: Model, count: int) -> tuple[Model, Model]:
    """The first `count` states, and the others with D. A must be block diagonal but for rounding.

    Dropping that coupling would cost an error of its size. This leaves one of its square.
    """
    a, b, c, d, _, _ = model
    first, rest = slice(count), slice(count, None)
    if 0 < count < len(a):
        change = np.zeros_like(a)
        with verdict.collecting():  # a correction needs few digits
            for i, j in (first, rest), (rest, first):
                change[i, j] = sylvester(a[i, i], -a[j, j], a[i, j])
        b, c = b - change @ b, c + c @ change
    return (
        model._replace(a=a[first, first], b=b[first], c=c[:, first], d=0 * d),
        model._replace(a=a[rest, rest], b=b[rest], c=c[:, rest]),
    )


def is_output_reached(model: Model) -> bool:
    """Whether the patterns of A and E have a path from an input to an output."""
    pattern = abs(model.a) if model.e is None else abs(model.a) + abs(model.e) + abs(model.e.T)
    starts = np.flatnonzero(model.b.any(axis=1))
    if not len(starts):
        return False
    search = load_scipy().sparse.csgraph.dijkstra
    distances = search(pattern.T, indices=starts, unweighted=True, min_only=True)
    return bool(np.isfinite(distances[model.c.any(axis=0)]).any())


def sample_points(stable: Model, kept: Model) -> Array:
    """Points s, or z − 1, on the boundary.

    They are DC, the least damped pole's in each band, and those where rounding matters most.
    """
    poles, modes = np.linalg.eig(stable.a)
    rates = _rates(poles, stable.discrete)
    kept_rates = _rates(np.linalg.eigvals(kept.a), kept.discrete)
    resonances = _sensitive_frequencies(stable, rates, modes)
    rates = rates if len(rates) else np.array([-1 - abs(kept_rates).max(initial=0)], complex)
    rates = rates[np.argsort(abs(rates))]
    rates = rates[rates.imag >= 0] if not stable.is_complex else rates
    bands = np.array_split(rates, min(_BANDS, len(rates)))
    poles = np.array([band[(abs(band.real) / abs(band)).argmin()] for band in bands])
    frequencies = np.where(abs(poles.imag) > abs(poles.real), poles.imag, abs(poles))
    # An integrator has no DC gain, but a tenth of the slowest stable pole's rate is as good.
    slowest = abs(rates[0])
    is_on_boundary = abs(kept_rates.real) < _BOUNDARY * np.maximum(slowest, abs(kept_rates))
    has_integrator = (is_on_boundary & (abs(kept_rates) < slowest / 20)).any()
    frequencies = np.concatenate([frequencies, resonances, [has_integrator * slowest / 10]])
    if len(peaks := kept_rates[~is_on_boundary & (abs(kept_rates.imag) > abs(kept_rates.real))]):
        frequencies = np.append(frequencies, peaks[abs(peaks.real).argmin()].imag)
    if stable.discrete:
        return np.asarray(np.expm1(1j * np.unique(np.clip(frequencies, -np.pi, np.pi))))
    return np.asarray(1j * np.unique(frequencies))


def _rates(poles: Array, discrete: bool) -> Array:
    poles = poles.astype(complex)
    return np.log(np.where(poles == 0, np.finfo(float).eps, poles)) if discrete else poles


def _sensitive_frequencies(balanced: Model, rates: Array, modes: Array) -> Array:
    """Moving a pole by δ changes its peak by δ times its residue over its damping squared.

    In a balanced model, a lightly damped mode is driven as strongly as it is seen.
    """
    peaks = np.linalg.norm(balanced.c @ modes, axis=0) ** 2 / abs(rates.real)
    changes = EPS * abs(balanced.a).max(initial=0) * peaks / abs(rates.real)
    is_resonant = (abs(rates.imag) if balanced.is_complex else rates.imag) > abs(rates.real)
    matters = is_resonant & (changes > _HARMLESS * peaks.max(initial=0))
    return np.asarray(rates.imag[matters][np.argsort(-changes[matters])[:_RESONANCES]])


def dense_response(model: Model, point: complex) -> Array:
    """Without D, at s or z − 1."""
    one = np.eye(len(model.a))
    return np.asarray(
        model.c @ np.linalg.solve(point * one - (model.a - model.discrete * one), model.b)
    )


def sparse_response(model: Model, point: complex, budget: Budget) -> Array:
    """As `dense_response`, with the solve refined against the stored matrices. NaN at a pole."""
    a, b, c, _, e, _ = model
    e = load_scipy().sparse.identity(len(b), format="csc") if e is None else e
    point = point if point.imag or model.is_complex else point.real
    if (lu := sparse_lu((point * e - (a - e if model.discrete else a)).tocsc())) is None:
        return np.full((len(c), b.shape[1]), np.nan)
    budget.spend_on_lu(lu, bool(point.imag))
    x = lu.solve(b)
    for _ in range(_REFINEMENTS):
        budget.spend_on_solve(lu, 10 * b.shape[1])
        ax, ex = _products(model, x)
        step = lu.solve(b + ax - point * ex)
        x += step
        if frobenius_norm(c @ step) <= _LAST_STEP * frobenius_norm(c @ x):
            break
    return np.asarray(c @ x)
