"""Drops the factor that a denominator shares with its numerators.

Arithmetic on transfer functions leaves such factors: L/(1 + L) has the poles of L above and below.
"""

import math
from collections.abc import Iterator

import numpy as np

from lyapkit._accuracy import verdict
from lyapkit._accuracy.driver import PROMISE
from lyapkit._common.magnitudes import Array, shifted
from lyapkit._systems.transfer_functions.common import LARGEST_EXAMINED, Doubts, points_near
from lyapkit._systems.transfer_functions.common_factor import (
    Factored,
    common_factor,
    common_integrators,
    envelope,
)

# Where roots cluster, as a digital filter's do, some factor fits by chance. The uncertainty of the
# response that it leaves is then above this part of the cluster's relative width.
_CHANCE = 1e-3
# A factor that makes a stable model unstable is dropped as long as a digit or two are left.
_HOPELESS = 1e-2
# A sum such as 1 − G has the denominator's rounding errors in its numerator, however small that is.
# They count up to this many times its own, so a zero that cancels still matches to eleven digits.
_INHERITED = 1e3
# Nine in ten errors of the fit are within this many times their estimate.
_DEVIATIONS = 5


def _uncertainty(fit: Factored, orders: list[int], discrete: bool) -> tuple[float, bool]:
    """The relative error of the response that is left, and whether the fit may be by chance."""
    poles = np.roots(fit.quotients[0])
    points = points_near(poles, discrete, discrete and _has_integrator(fit))
    if np.iscomplexobj(fit.factor):
        points = np.append(points, points.conj())
    powers = [np.vander(points, len(each)) for each in fit.quotients]
    below, *above = (x @ y for x, y in zip(powers, fit.quotients, strict=True))
    change_below, *changes = (x @ y for x, y in zip(powers, fit.changes, strict=True))
    errors = np.zeros(len(points))
    for top, change, order in zip(above, changes, orders[1:], strict=True):
        gains, origin = top / below, abs(points ** (order - orders[0]))
        moved = np.linalg.norm(change - gains[:, None] * change_below, axis=1) / abs(below)
        errors = np.maximum(errors, moved * origin / (abs(gains) * origin).max())
    widths = abs(1 - poles / points[:, None]).min(axis=1, initial=1)
    return float(errors.max()), not (errors < _CHANCE * widths).all()


def _has_integrator(fit: Factored) -> bool:
    """Whether the denominator that is left has a root that the fit cannot tell from z = 1."""
    a, deviation = fit.quotients[0], np.linalg.norm(fit.changes[0].sum(axis=0))
    return bool(abs(complex(math.fsum(a.real), math.fsum(a.imag))) <= _DEVIATIONS * deviation)


def _with_exact_integrator(polynomials: list[Array]) -> list[Array]:
    """Otherwise its gain would be a large number without meaning."""
    a, *tops = (each / polynomials[0][0] for each in polynomials)
    a[1 + abs(a[1:]).argmin()] -= math.fsum(a.real)  # in the smallest coefficient this is exact
    return [a, *tops]


def _errors(cores: list[Array], degrees: list[int]) -> list[Array]:
    """The sizes to which the rounding errors of the coefficients are relative."""
    errors = [envelope(each) for each in cores]
    for k, top in enumerate(cores[1:], 1):
        if degrees[k] == degrees[0]:
            inherited = abs(top[0] / cores[0][0]) * np.pad(errors[0], (0, len(top)))[: len(top)]
            errors[k] = np.clip(inherited, errors[k], _INHERITED * errors[k])
    return errors


def _is_stable(polynomial: Array, discrete: bool) -> bool:
    if not discrete or np.iscomplexobj(polynomial) or len(polynomial) > LARGEST_EXAMINED + 1:
        roots = np.roots(polynomial)
        return bool((abs(roots) < 1 if discrete else roots.real < 0).all())
    from fractions import Fraction  # here, as it would slow `import lyapkit`

    # The test of Schur and Cohn, exactly: the computed roots of a stable filter may lie outside.
    a = list(map(Fraction, polynomial.tolist()))
    while len(a) > 1 and abs(ratio := a[-1] / a[0]) < 1:
        a = [x - ratio * y for x, y in zip(a[:-1], a[:0:-1], strict=True)]
    return len(a) == 1


def _is_dropped(
    fit: Factored,
    may_be_loop: bool,
    given: Array,
    orders: list[int],
    discrete: bool,
    doubts: Doubts,
) -> bool:
    """It adds to `doubts` if the factor is dropped and what is left is uncertain."""
    error, may_be_chance = _uncertainty(fit, orders, discrete)
    if not may_be_chance:
        if _DEVIATIONS * error > PROMISE:
            subject = "the transfer function without its common factor"
            doubts.append((_DEVIATIONS * error, verdict.inaccurate(_DEVIATIONS * error, subject)))
        return True
    # A loop hides at most as many poles as it has. The fit of a filter takes most of them.
    hidden, left = len(fit.factor) - 1, len(fit.quotients[0]) - 1 + orders[0]
    is_loop = may_be_loop and hidden <= left and error < _HOPELESS
    if not (is_loop and _is_stable(fit.quotients[0], discrete)) or _is_stable(given, discrete):
        return False
    message = (
        "the coefficients barely determine the transfer function: it is taken to be stable, as its "
        "unstable poles cancel within their rounding. Give zeros and poles, or matrices"
    )
    doubts.append((math.inf, message))
    return True


def _fits(
    polynomials: list[Array], errors: list[Array], discrete: bool
) -> Iterator[tuple[Factored, bool]]:
    """The factors to try, each with whether a loop may have left it."""
    is_short = max(map(len, polynomials)) <= LARGEST_EXAMINED + 1
    if is_short and (fit := common_factor(polynomials, errors)):
        yield fit, True
    # Integrators need no search, so they are found at any degree, and in a cluster of roots.
    # Several that fit only by chance are the cluster itself, as in a high-pass filter.
    if discrete:
        yield from ((x, len(x.factor) == 2) for x in common_integrators(polynomials, errors))


def _quotients(
    cores: list[Array], orders: list[int], discrete: bool, doubts: Doubts
) -> list[Array]:
    """Of polynomials whose `orders` roots at zero have been taken out."""
    a, dtype = cores[0], np.result_type(*cores, float)
    # Powers of two bring the leading coefficients near 1, and in continuous time the roots too.
    rate = 0 if discrete else round((math.log2(abs(a[-1])) - math.log2(abs(a[0]))) / (len(a) - 1))
    powers = [-rate * np.arange(len(x)) - math.frexp(abs(x[0]))[1] for x in cores]
    scaled = [shifted(x.astype(dtype), y) for x, y in zip(cores, powers, strict=True)]
    if not all(np.isfinite(each).all() and each[-1] for each in scaled):
        return cores
    degrees = [len(x) - 1 + order for x, order in zip(cores, orders, strict=True)]
    fits = _fits(scaled, _errors(scaled, degrees), discrete)
    dropped = (x for x, loop in fits if _is_dropped(x, loop, scaled[0], orders, discrete, doubts))
    fit = next(dropped, None)
    if fit is None:
        return cores
    quotients = [shifted(x, -y[: len(x)]) for x, y in zip(fit.quotients, powers, strict=True)]
    return _with_exact_integrator(quotients) if discrete and _has_integrator(fit) else quotients


def cancelled(polynomials: list[Array], discrete: bool, doubts: Doubts) -> list[Array]:
    """A denominator and its numerators, none of them zero, without their common factor."""
    cores = [np.trim_zeros(each, "b") for each in polynomials]
    orders = [len(x) - len(y) for x, y in zip(polynomials, cores, strict=True)]
    orders = [order - min(orders) for order in orders]
    if min(map(len, cores)) > 1:
        with np.errstate(all="ignore"):
            cores = _quotients(cores, orders, discrete, doubts)
    return [np.append(x, np.zeros(order)) for x, order in zip(cores, orders, strict=True)]
