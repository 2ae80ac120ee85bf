"""What the forms from polynomials and from roots share."""

import numpy as np

from lyapkit._common.magnitudes import EPS, Array

Matrices = tuple[Array, Array, Array, Array]
# The relative errors of entries, each with its warning. A call gives only that of the largest.
Doubts = list[tuple[float, str]]

# The state-space form is dense, and at this order every function of it takes many seconds.
LARGEST_DEGREE = 2000
# At this degree the search for a common factor, or an exact change of variable, takes seconds.
LARGEST_EXAMINED = 200
# A coefficient or a root that a few sums and products have made is off by up to this, relatively.
ROUNDING = 8 * EPS
# Rounding moves a fourfold root by the fourth root of ε. Roots ten times further apart differ.
NEAR = 10 * EPS**0.25


def require_realizable(zeros: int, poles: int) -> None:
    if zeros > poles:
        raise ValueError(
            f"the transfer function must be proper, but has {zeros} zeros and {poles} poles"
        )
    if poles > LARGEST_DEGREE:
        raise ValueError(
            f"the degree of a transfer function must be at most {LARGEST_DEGREE}, but is {poles}. "
            "Pass a state-space model"
        )


def points_near(poles: Array, discrete: bool, may_integrate: bool = True) -> Array:
    """Points of the boundary at which the response of a system with these poles is telling.

    They keep away from poles on the boundary, where there is no finite gain.
    """
    poles = poles[poles != 0].astype(complex)
    rates = np.log(poles) if discrete else poles
    # Rounding moves a triple integrator by the cube root of ε, and a double pole by the root.
    rates = rates[abs(rates) > (EPS ** (1 / 3) if discrete and may_integrate else 0)]
    is_damped = abs(rates.real) > EPS**0.5 * (1 if discrete else abs(rates))
    corners = 1.01 * np.copysign(abs(rates), rates.imag)
    resonances = rates.imag[is_damped & (abs(rates.imag) > abs(rates.real))]
    ends = [abs(rates).min(initial=1 if discrete or not len(rates) else np.inf) / 10]
    frequencies = np.concatenate([corners, resonances, ends + [1, np.pi] * discrete])
    return np.asarray(np.exp(1j * frequencies) if discrete else 1j * frequencies)
