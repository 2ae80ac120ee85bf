"""A reduced model from its parts, by truncation or by singular perturbation."""

from contextlib import suppress

import numpy as np

from lyapkit._accuracy import verdict
from lyapkit._accuracy.wide import Wide
from lyapkit._common.magnitudes import Array, frobenius_norm
from lyapkit._systems.reading import Model
from lyapkit._systems.schur_system import margins
from lyapkit._systems.splitting import joined
from lyapkit._systems.truncation import Balancing


def _residualized(model: Model, order: int) -> Model:
    """The leading states of a model without E, with the others at their equilibrium."""
    a, b, c, d, _, dt = model
    if order == len(a):
        return model
    dropped = a[order:, order:] - np.eye(len(a) - order) * bool(dt)
    states = np.linalg.solve(dropped, np.hstack([a[order:, :order], b[order:]]))
    inner, outer = a[:order, order:] @ states, c[:, order:] @ states
    a, b = a[:order, :order] - inner[:, :order], b[:order] - inner[:, order:]
    return Model(a, b, c[:, :order] - outer[:, :order], d - outer[:, order:], None, dt)


def _dense_gain(model: Model) -> Wide:
    """The DC gain of a model without E, after one step of refinement."""
    a, b, c, d, _, dt = model
    shifted = np.eye(len(a)) * bool(dt) - a
    first = Wide.of(np.linalg.solve(shifted, b))
    residual = Wide.of(b) + Wide.of(a) @ first
    step = np.linalg.solve(shifted, (residual + -first if dt else residual).high)
    return Wide.of(c) @ Wide.sum_of(first.high, step) + Wide.of(d)


def _gain_correction(whole: Model, stable: Balancing, most: float) -> Array | float:
    """What the D of the reduced model `whole` lacks for the given DC gain.

    The reduction is right beside the peak gain, which may be far larger than this one. A correction
    above `most` is none of rounding: it comes from a pole at DC, and is left out.
    """
    with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
        if stable.dc_gain is not None:
            given = stable.dc_gain
        elif (system := stable.given_system()) is not None and not system.status:
            given = system.responses(np.array([float(whole.discrete)]))[0][0]
        else:
            return 0.0
        given, own = given if whole.is_complex else given.real, _dense_gain(whole)
        correction = (given - own.high) - own.low
        if frobenius_norm(correction) <= most * min(whole.d.shape) ** 0.5:
            return np.asarray(correction)
    return 0.0


def reduced_model(kept: Model | None, stable: Balancing, order: int, held: int | None) -> Model:
    """The kept part beside `order` balanced states.

    The further states up to `held` stay at their equilibrium, which keeps the DC gain (Liu and
    Anderson 1989). With None they are truncated like the rest.
    """
    part = stable.truncated(order) if held is None else _residualized(stable.truncated(held), order)
    if (
        stable.has_weak_states(order)
        and margins(np.linalg.eigvals(part.a), part.discrete).min() <= 0
    ):
        verdict.warn(
            "rounding has made a pole of the reduced model unstable, as its last states are near "
            "the level of rounding: choose a lower order"
        )
    whole = part if kept is None else joined(kept, part)
    if held is None or held < stable.minimal_order():
        return whole
    most = stable.uncertainty + 2 * stable.values[held:].sum()
    return whole._replace(d=whole.d + _gain_correction(whole, stable, most))
