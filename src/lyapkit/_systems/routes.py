"""The choice between the dense route and the low-rank one.

By default a sparse model is tried by the low-rank route, on a budget. Whatever that cannot do
quickly and to eight digits goes to the dense route.
"""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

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
from lyapkit._systems.splitting import balance_dense
from lyapkit._systems.truncation import Balancing

T = TypeVar("T")
Parts = tuple[Model | None, Balancing]

# Up to this order the dense route takes seconds, so it also has the last word on every failure.
_SMALL_ORDER = 2000
# Above this order it takes many minutes and gigabytes, and is used only if it is asked for.
_LARGE_ORDER = 10_000
# The dense route's time for each Gramian, in nanoseconds for each n³, without E and with it.
_DENSE_WORK = 0.25, 0.6


def _as_dense(model: Model) -> Model:
    if not model.is_sparse:
        return model
    a, e = read_pencil(model.a, model.e)
    return model._replace(a=a, e=e)


def _by_low_rank(
    model: Model,
    lowrank: bool | None,
    compute: Callable[[Budget, bool], T],
    gramians: int,
    may_warn: bool = False,
) -> T | None:
    """The result of `compute`, or None if the dense route is to give it."""
    order = len(model.b)
    if not model.is_sparse or not order:
        return None
    if lowrank or order > _LARGE_ORDER:
        return compute(Budget(), False)
    budget = Budget(gramians * _DENSE_WORK[model.e is not None] * order**3)
    try:
        if may_warn:
            return compute(budget, False)
        with verdict.collecting() as messages:
            result = compute(budget, True)
    except NotConverged:
        return None
    except np.linalg.LinAlgError:
        if order > _SMALL_ORDER:
            raise
        return None
    return None if messages else result


def _padded(values: Array, count: int) -> Array:
    """The values that the factors do not reach are zero, to eight digits of the first."""
    return np.concatenate([values, np.zeros(count - len(values))])


def h2norm(model: Model, lowrank: bool | None, balance: bool, report: Report) -> float:
    norm = _by_low_rank(model, lowrank, partial(sparse.h2norm, model, report=report), 1)
    if norm is None:
        norm = driver.run(H2Norm(model=_as_dense(model), balance=balance), report)
    return float(norm)


def hankel_values(model: Model, lowrank: bool | None, balance: bool, report: Report) -> Array:
    def compute(budget: Budget, must_search: bool) -> Array:
        values = sparse.balanced_parts(model, budget, must_search, report, may_keep=False)[1].values
        return values if lowrank else _padded(values, len(model.b))

    values = _by_low_rank(model, lowrank, compute, 2)
    if values is None:
        values = driver.run(HankelValues(model=_as_dense(model), balance=balance), report)
    return values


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

    parts = _by_low_rank(model, lowrank, compute, 2, may_warn=not is_complete)
    return parts or balance_dense(_as_dense(model), balance, report)
