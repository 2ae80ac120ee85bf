"""`balanced_truncation`, and the choice of its order."""

import numbers
from typing import Any, NamedTuple, Self

import numpy as np

from lyapkit._accuracy import verdict
from lyapkit._common.arrays import as_flag
from lyapkit._common.magnitudes import Array
from lyapkit._common.progress import Progress, following
from lyapkit._systems.reading import Model, read_model
from lyapkit._systems.reduction.assembly import reduced_model
from lyapkit._systems.reduction.rounding import checked
from lyapkit._systems.routes import balanced_parts
from lyapkit._systems.truncation import Balancing

# Hankel values count as equal within this part of themselves. They are promised to no more.
_EQUAL = 1e-8


class _Fields(NamedTuple):
    A: Array
    B: Array
    C: Array
    D: Array
    hankel_singular_values: Array
    error_bound: float


class ReducedModel(_Fields):
    """The named tuple ``(A, B, C, D, hankel_singular_values, error_bound)``. E is the identity.

    The Hankel values are the full model's, with `inf` first for each mode that is not stable.
    `dt` is the time base, as in python-control: 0, the sampling time, or True if that is unknown.
    """

    __module__ = "lyapkit"
    dt: float = 0

    def _replace(self, /, **fields: Any) -> Self:
        other = super()._replace(**fields)
        other.__dict__.update(self.__dict__)
        return other

    __replace__ = _replace

    def to_control(self) -> Any:
        """The model as a `control.StateSpace`."""
        import control

        return control.StateSpace(*self[:4], self.dt)

    def to_scipy(self) -> Any:
        """The model as a `scipy.signal.StateSpace`."""
        from scipy.signal import StateSpace

        return StateSpace(*self[:4], dt=self.dt) if self.dt else StateSpace(*self[:4])


def _require_choice(order: Any, tolerance: Any) -> None:
    if order is not None and tolerance is not None:
        raise ValueError("give order or tolerance, not both")
    if order is not None and not (isinstance(order, int | numbers.Integral) and int(order) >= 0):
        raise ValueError(f"order must be an integer that is not negative, not {order!r}")
    if tolerance is not None and not (
        isinstance(tolerance, numbers.Real) and float(tolerance) >= 0
    ):
        raise ValueError(f"tolerance must be a number that is not negative, not {tolerance!r}")


def _choose_order(
    values: Array,
    minimal: int,
    kept: int,
    order: int | None,
    tolerance: float | None,
    bounds: Array,
) -> int:
    """The order of the reduced stable part. bounds[r] is the error bound for r states."""

    def cuts_a_tie(r: int) -> bool:
        return 0 < r < minimal and values[r - 1] - values[r] <= _EQUAL * values[r]

    if order is None:
        r = minimal if tolerance is None else int(np.count_nonzero(bounds > tolerance))
        while cuts_a_tie(r):
            r += 1
        return min(r, minimal)
    if order < kept:
        verdict.warn(
            f"the order is raised to {kept}, the number of modes that are not stable", UserWarning
        )
    elif order > kept + minimal:
        verdict.warn(
            f"the order is lowered to {kept + minimal}, that of a minimal realization", UserWarning
        )
    elif cuts_a_tie(order - kept):
        verdict.warn(
            f"the order {order} cuts between equal Hankel singular values, so the reduced model is "
            "not unique and need not be stable",
            UserWarning,
        )
    return min(max(int(order) - kept, 0), minimal)


def _reduce(
    kept: Model | None,
    stable: Balancing,
    order: int | None,
    tolerance: float | None,
    match_dc: bool,
) -> tuple[Model, float]:
    """The reduced model and its error bound."""
    count, tails, minimal = (
        0 if kept is None else len(kept.a),
        stable.tails(),
        stable.minimal_order(),
    )
    r = _choose_order(stable.values, minimal, count, order, tolerance, tails)
    # The correction of the DC gain is at most the distance to the minimal realization.
    dropped, factor = match_dc * tails[minimal], 1 + match_dc
    room = np.inf if tolerance is None else (tolerance - tails[r] - dropped) / factor
    stable = checked(kept, stable, tails[r], room, has_bound=True)
    bounds = tails + (dropped + factor * stable.uncertainty)
    if tolerance is not None and bounds[minimal] <= tolerance < bounds[r]:
        r = _choose_order(stable.values, minimal, count, None, tolerance, bounds)
    if tolerance is not None and bounds[r] > tolerance:
        message = f"the tolerance is below rounding: the error bound is {bounds[r]:.1e}"
        verdict.warn(message, UserWarning)
    return reduced_model(kept, stable, r, minimal if match_dc else None), float(bounds[r])


def balanced_truncation(
    A: Any,
    B: Any = None,
    C: Any = None,
    D: Any = None,
    *,
    order: int | None = None,
    tolerance: float | None = None,
    match_dc: bool = False,
    E: Any = None,
    discrete: bool | None = None,
    lowrank: bool | None = None,
    balance: bool = True,
    progress: Progress = False,
) -> ReducedModel:
    """Reduce a system to the states with the largest Hankel singular values.

    Parameters
    ----------
    A, B, C, D, E, discrete, balance, progress
        One system, as for `h2norm`. It need not be stable.
    order : int, optional
        The states of the result. Poles that are unstable or on the boundary are always among them.
    tolerance : float, optional
        In place of `order`: the least order whose `error_bound` is at most this. With neither,
        only the states at the level of rounding are dropped.
    match_dc : bool
        Keep the DC gain exact, by singular perturbation. Truncation keeps the gain at infinity.
    lowrank : bool, optional
        Work from low-rank factors of the Gramians. That keeps at most 50 poles that are not stable,
        and gives only the leading Hankel values. By default a sparse A takes that route where it is
        the faster one; up to order 2000 the result still has n values, and any order.

    Returns
    -------
    ReducedModel
        The named tuple ``(A, B, C, D, hankel_singular_values, error_bound)``. The bound on the H∞
        error is twice the sum of the values that are dropped, plus what rounding adds. Next to a
        pole on the boundary, where the gain has no limit, rounding errors grow with the gain.

    Warns
    -----
    UserWarning
        The order has been lowered or raised, or it cuts between equal values, or `error_bound` is
        above `tolerance`.
    IllConditionedWarning
        The Hankel singular values, or the response, may have fewer than eight correct digits.

    See Also
    --------
    hankel_singular_values : The values alone.
    hinfnorm : The error itself, from the difference of the two systems.

    Notes
    -----
    The square-root method: the projections come from the Cholesky factors of the Gramians, and the
    singular vectors of their product. It takes O(n³) time.

    References
    ----------
    - Tombs and Postlethwaite (1987), "Truncated balanced realization of a stable non-minimal
      state-space system", Int. J. Control 46(4).
    - Liu and Anderson (1989), "Singular perturbation approximation of balanced systems", Int. J.
      Control 50(4).

    Examples
    --------
    >>> reduced = balanced_truncation([[-1, 0], [0, -100]], [1, 1], [1, 1], tolerance=0.01)
    >>> reduced.A.shape, round(reduced.error_bound, 4)
    ((1, 1), 0.0096)
    """
    _require_choice(order, tolerance)
    match_dc, balance = as_flag("match_dc", match_dc), as_flag("balance", balance)
    model = read_model(A, B, C, D, E, discrete, lowrank).single()
    imaginary_d = None
    if model.d.dtype.kind == "c":  # D alone must not make the other matrices complex
        model.require_finite()
        model, imaginary_d = model._replace(d=model.d.real), 1j * model.d.imag
    with following(progress) as report:
        kept, stable = balanced_parts(model, lowrank, balance, report, order, tolerance)
        reduced, bound = _reduce(kept, stable, order, tolerance, match_dc)
    values = stable.values
    if kept is not None:
        values = np.concatenate([np.full(len(kept.a), np.inf), values])
    d = reduced.d.copy() if imaginary_d is None else reduced.d + imaginary_d
    result = ReducedModel(*reduced[:3], d, values, bound)
    result.dt = model.dt
    return result
