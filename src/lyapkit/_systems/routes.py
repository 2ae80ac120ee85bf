"""The choice between the dense route and the low-rank one.

By default a sparse model is tried by the low-rank route, on a budget. Whatever that cannot do
quickly and to eight digits goes to the dense route. If that would warn in its turn, the low-rank
route gets a larger budget.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TypeVar, cast

import numpy as np

from lyapkit._accuracy import driver, verdict
from lyapkit._common.magnitudes import Array
from lyapkit._common.progress import Report
from lyapkit._equations.pencil import read_pencil
from lyapkit._low_rank.budget import Budget, NotConverged
from lyapkit._systems.gramians.h2_norm import H2Norm
from lyapkit._systems.gramians.hankel_values import HankelValues
from lyapkit._systems.reading import Model
from lyapkit._systems.sparse import functions as sparse
from lyapkit._systems.stable_part import balance_dense
from lyapkit._systems.truncation import Parts

T = TypeVar("T")

# Up to this order the dense route takes a few hundredths of a second, which sparse ones don't beat.
_DENSE_ORDER = 500
# Up to this order the dense route takes seconds, so it also has the last word on every failure.
_SMALL_ORDER = 2000
# Above this order it takes many minutes and gigabytes, and is used only if it is asked for.
_LARGE_ORDER = 10_000
# The dense route's time for each Gramian, in nanoseconds for each n³, without E and with it.
_DENSE_WORK = 0.25, 0.6
# Digits that the dense route has lost are worth this many times its work, and at least two seconds.
_RESCUE_FACTOR, _LEAST_RESCUE_WORK = 4, 2e9


def _as_dense(model: Model) -> Model:
    if not model.is_sparse:
        return model
    a, e = read_pencil(model.a, model.e)
    return model._replace(a=a, e=e)


def _by_best_route(
    model: Model,
    lowrank: bool | None,
    by_low_rank: Callable[[Budget, bool], T | None],
    by_dense: Callable[[Model], T],
    gramians: int,
    may_warn: bool = False,
) -> T:
    """`by_low_rank` gives None if its factors do not reach what is asked for."""
    order = len(model.b)
    if not model.is_sparse or not order:
        return by_dense(_as_dense(model))
    if lowrank or order > _LARGE_ORDER:
        return cast(T, by_low_rank(Budget(), False))
    work = gramians * _DENSE_WORK[model.e is not None] * order**3
    if order > _DENSE_ORDER:
        try:
            budget = Budget(work)
            result = by_low_rank(budget, False) if may_warn else _if_accurate(by_low_rank, budget)
            if result is not None:
                return result
        except np.linalg.LinAlgError as error:
            if order > _SMALL_ORDER and not isinstance(error, NotConverged):
                raise
    return _by_dense_first(model, by_low_rank, by_dense, work)


def _if_accurate(by_low_rank: Callable[[Budget, bool], T | None], budget: Budget) -> T | None:
    with verdict.collecting() as messages:
        result = by_low_rank(budget, True)
    return None if messages else result


def _by_dense_first(
    model: Model,
    by_low_rank: Callable[[Budget, bool], T | None],
    by_dense: Callable[[Model], T],
    work: float,
) -> T:
    """A Schur form mixes all states, so it loses a tiny response that sparse solves can keep."""
    with verdict.collecting() as messages:
        result = by_dense(_as_dense(model))
    if messages:
        budget = Budget(max(_RESCUE_FACTOR * work, _LEAST_RESCUE_WORK))
        with suppress(np.linalg.LinAlgError, OverflowError):
            if (better := _if_accurate(by_low_rank, budget)) is not None:
                return better
    for message in messages:
        verdict.warn(message)
    return result


def _padded(values: Array, count: int) -> Array:
    """The values that the factors do not reach are zero, to eight digits of the first."""
    return np.concatenate([values, np.zeros(count - len(values))])


def h2norm(model: Model, lowrank: bool | None, balance: bool, report: Report) -> float:
    def by_dense(dense: Model) -> float:
        return float(driver.run(H2Norm(model=dense, balance=balance), report))

    return _by_best_route(model, lowrank, partial(sparse.h2norm, model, report=report), by_dense, 1)


def hankel_values(model: Model, lowrank: bool | None, balance: bool, report: Report) -> Array:
    def compute(budget: Budget, must_search: bool) -> Array:
        values = sparse.balanced_parts(model, budget, must_search, report, may_keep=False)[1].values
        return values if lowrank else _padded(values, len(model.b))

    def by_dense(dense: Model) -> Array:
        return np.asarray(driver.run(HankelValues(model=dense, balance=balance), report))

    return _by_best_route(model, lowrank, compute, by_dense, 2)


def balanced_parts(
    model: Model,
    lowrank: bool | None,
    balance: bool,
    report: Report,
    order: int | None = None,
    tolerance: float | None = None,
) -> Parts:
    """The part of the model that must be kept, if there is one, and the balancing of the rest.

    By default a small model has all its values, and the `order` or `tolerance` that is asked for.
    """
    is_complete = lowrank is None and len(model.b) <= _SMALL_ORDER

    def compute(budget: Budget, must_search: bool) -> Parts | None:
        kept, stable = sparse.balanced_parts(model, budget, must_search, report, may_keep=True)
        if not is_complete:
            return kept, stable
        count = 0 if kept is None else len(kept.a)
        stable = stable._replace(values=_padded(stable.values, len(model.b) - count))
        minimal = stable.minimal_order()
        # `match_dc` doubles the least bound.
        least_bound = 2 * (stable.tails()[minimal] + stable.uncertainty)
        is_short = (order or 0) > count + minimal or (
            tolerance is not None and tolerance < least_bound
        )
        return None if is_short else (kept, stable)

    by_dense = partial(balance_dense, balance=balance, report=report)
    return _by_best_route(model, lowrank, compute, by_dense, 2, may_warn=not is_complete)
