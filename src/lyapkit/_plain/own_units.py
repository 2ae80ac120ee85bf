"""Chooses units from a solution, or from the right-hand side.

Many units leave A about as small as balancing does, and any of them may be the model's natural
ones. The least of them that cover the sizes of the states in X are the solution's own units. A
residual that is small in those is small in all the others.
"""

from typing import NamedTuple

import numpy as np

from lyapkit._magnitudes import Array
from lyapkit._plain.units import ZERO, Models, sizes_in

# In bits. States so far below the largest may be only the rounding errors of X.
_NOISE = 16
# Q drives a state if it is this near its size, and has tails if it is much further from another's.
_DRIVEN, _TAIL = 8, 20
# No search by steps would reach the end of a Q that spans more, so it stops at the second.
_WIDEST, _FADING_DEPTH = 200, 72
_USUAL_SPREAD = 12  # as in plain/unevenness.F90


class OwnUnits(NamedTuple):
    units: Array
    # Whether Q drives states that the solution does not resolve.
    has_lost_states: Array
    # Whether it is far too small for others. Amplified rounding errors also look like that.
    has_tails: Array


def _below_top(powers: Array) -> Array:
    return np.asarray(powers - powers.max(-1, keepdims=True))


def _unusual_spread(models: Models) -> Array:
    spread = np.ptp(models.balanced, axis=-1).max(-1)[:, None]
    return np.where(spread > _USUAL_SPREAD, spread, 0)


def _limited(models: Models, rows: Array, counts: Array, reach: Array | int = 1) -> Array:
    """Units that leave the balanced ones only as far as the data show a need.

    That is `reach` times as far down as the rows that count, or the spread of a balancing that
    is unusually wide.
    """
    levels = rows - models.balanced[:, 0]
    top = levels.max(-1, keepdims=True)
    lowest = np.where(counts, levels, top).min(-1, keepdims=True)
    depths = np.minimum(reach * (top - lowest), models.depths)
    floor = top - np.maximum(depths, _unusual_spread(models))
    rows = np.maximum(rows, models.balanced[:, 0] + floor)
    return np.stack([rows, models.states_for(rows) if models.is_pencil else rows], 1)


def own_units(models: Models, x: Array, held: Array, used: Array) -> OwnUnits:
    """For an x that was found in the units `used`, and has its states in those `held`.

    A solution may also be uneven by nature, as when an input fades along a chain. So a small
    state counts only if Q drives it. Others near it are then likely to be in small units too.
    """
    action = models.problem.action
    sizes = sizes_in(action, x.swapaxes(1, 2) if action == "factor" else x, held - used[:, 1])
    rows = models.covering(sizes + used[:, 1], models.drives - _DRIVEN)
    is_lost = _below_top(rows - used[:, 0]) < -_NOISE * (1 + (action == "factor"))
    has_drive, weights = models.has_drive, _below_top(models.drives - rows)
    has_tails = (has_drive & ~is_lost & (weights < -_TAIL)).max(-1, keepdims=True)
    counts = np.where(has_tails, weights >= -_DRIVEN // 2, (weights >= -_DRIVEN) | is_lost)
    units = _limited(models, rows, has_drive & counts, np.where(has_tails, 1, 2).astype(np.intc))
    return OwnUnits(units, (is_lost & has_drive).max(-1), has_tails[:, 0])


def guessed_units(models: Models) -> tuple[Array, Array]:
    """Units from the right-hand side alone, and whether it sets a good share of them."""
    has_drive, sizes = models.has_drive, models.drives
    if models.is_pencil:
        sizes = models.states_for(np.where(has_drive, sizes, -ZERO))
        sizes[sizes > -ZERO // 4] = ZERO
    rows = models.covering(sizes, models.drives - _DRIVEN)
    set_rows = (has_drive & (abs(rows - models.drives) < _DRIVEN)).sum(-1)
    is_informed = (4 * set_rows >= rows.shape[1]) & (4 * set_rows >= 3 * has_drive.sum(-1))
    return _limited(models, rows, has_drive), is_informed


def without_far_tails(models: Models) -> Models:
    """Limit the depth where Q vanishes as a Gaussian does. A symmetric A shows no ramp at all."""
    levels = _below_top(models.drives - models.balanced[:, 0])
    fades = (models.has_drive & (levels < -_WIDEST)).any(-1)
    matrices = [abs(x) for x in (models.problem.a, models.problem.e) if x is not None]
    is_symmetric = np.all([(x == x.swapaxes(1, 2)).all((1, 2)) for x in matrices], axis=0)
    depths = np.where(fades, np.where(is_symmetric, 0, _FADING_DEPTH), models.depths[:, 0])
    return models._replace(depths=depths.astype(np.intc)[:, None])
