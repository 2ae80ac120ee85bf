"""Looks for an unstable eigenvalue behind an iteration that stalls.

An unstable Ritz value proves nothing, as a stable pencil can have one. So it is first refined to
an eigenvalue, with a residual at rounding level.
"""

import numpy as np

from lyapkit._common.magnitudes import EPS, Array
from lyapkit._low_rank.pencil import Pencil
from lyapkit._low_rank.shifts import Projection

_REFINEMENTS = 6
# The rounding error of a sparse product, as a part of the product of the moduli.
ROUNDING = 8 * EPS


def require_stable(pencil: Pencil, projection: Projection) -> None:
    """Examine the largest part of the residual, by Rayleigh quotient iteration.

    ADI damps all stable modes and no others, so an unstable one comes to be that part.
    """
    # The test below is relative to |a| |x|, which is itself zero for an integrator.
    if pencil.is_a_singular and not pencil.deflated_count:
        raise pencil.unstable(0j)
    x = pencil.stable_states(projection.vector(int(projection.weights.argmax())))
    if pencil.is_real and not x.imag.any():
        x = x.real
    for _ in range(_REFINEMENTS):
        x = x / np.linalg.norm(pencil.times_e(x))
        value, residual, rounding = _rayleigh_quotient(pencil, x)
        # The refinement may also drift to a pole that is deflated already.
        is_deflated = np.linalg.norm(pencil.stable_states(x)) < np.linalg.norm(x) / 2
        if value.real < -max(residual, rounding) or is_deflated:
            return
        if residual <= rounding:
            raise pencil.unstable(value)
        if (lu := pencil.shifted_lu(-value)) is None:
            if value.real < -rounding:
                return
            raise pencil.unstable(value)
        x = pencil.times_e(x)
        is_mixed = pencil.is_real and not value.imag and np.iscomplexobj(x)
        x = lu.solve(x.real) + 1j * lu.solve(x.imag) if is_mixed else lu.solve(x)
        if not np.isfinite(x).all():
            return
        x /= abs(x).max()


def _rayleigh_quotient(pencil: Pencil, x: Array) -> tuple[complex, float, float]:
    """For ‖e x‖ = 1, the θ with the least ‖a x − θ e x‖, that norm, and its rounding error."""
    ax, ex = pencil.a @ x, pencil.times_e(x)
    value = complex(np.vdot(ex, ax))
    moduli = abs(pencil.a) @ abs(x) + abs(value) * (abs(pencil.e) @ abs(x))
    return value, float(np.linalg.norm(ax - value * ex)), ROUNDING * float(np.linalg.norm(moduli))
