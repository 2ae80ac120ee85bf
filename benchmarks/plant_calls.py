"""The calls that are timed on real plants: how each solver makes them, their checks and targets."""

from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from inputs import Matrix
from residuals import Solution, of_riccati

from everyday.models import Model
from support.residuals import relative_residual

# The call to time, and what takes the result to check from its output.
Prepared = tuple[Callable[[], Any], Callable[[Any], Any]]
Adapter = Callable[[ModuleType, Model], Prepared]

_RESIDUAL = 1e-10
# slycot's own residuals are often this large.
_RICCATI_RESIDUAL = 1e-4


class Side(NamedTuple):
    module: str
    routine: str
    adapter: Adapter


class Comparison(NamedTuple):
    """A target is a median and a tenth percentile, or 0 for none.

    Without `solves`, the check is that the two results agree.
    """

    ours: Side
    theirs: Side
    solves: Callable[[Model, Matrix], bool] | None
    targets: dict[str, tuple[float, float]]
    discrete: bool = False


def _dico(model: Model) -> str:
    return "D" if model.discrete else "C"


def _sizes(model: Model) -> tuple[int, int, int]:
    return *model.b.shape, len(model.c)


def _reduced_order(model: Model) -> int:
    return max(1, len(model.a) // 4)


def _outer(b: Matrix) -> Matrix:
    """BBᵀ without the BLAS, whose threads would spin through the timed call."""
    return np.einsum("ik,jk->ij", b, b)


def _first(output: Any) -> Any:
    return output[0]


def _sb03md57(api: ModuleType, model: Model) -> Prepared:
    run = partial(api.sb03md57, model.a, C=-_outer(model.b), dico=_dico(model), trana="T")
    return run, lambda output: output[2] / output[3]


def _sb03od(api: ModuleType, model: Model) -> Prepared:
    n, m = model.b.shape
    b = np.zeros((max(n, m), n))  # the factor is returned in B's place
    b[:m] = model.b.T
    run = partial(api.sb03od, n, m, model.a.T, np.zeros((n, n)), b, _dico(model))
    return run, lambda output: np.triu(output[0][:n]) / output[1]


def _ab13bd(api: ModuleType, model: Model) -> Prepared:
    n, m, p = _sizes(model)
    system = model.a, model.b, model.c, np.zeros((p, m))
    return partial(api.ab13bd, "C", "H", n, m, p, *system), float


def _ab09ad(api: ModuleType, model: Model) -> Prepared:
    system = model.a, model.b, model.c
    run = partial(api.ab09ad, *"CBN", *_sizes(model), *system, nr=_reduced_order(model))
    return run, lambda output: output[-1]


def _ab13dd(api: ModuleType, model: Model) -> Prepared:
    n, m, p = _sizes(model)
    system = model.a, np.eye(n), model.b, model.c, np.zeros((p, m))
    return partial(api.ab13dd, *"CINZ", n, m, p, *system), _first


def _sb02md(api: ModuleType, model: Model) -> Prepared:
    n = len(model.a)
    return partial(api.sb02md, n, model.a, _outer(model.b), np.eye(n), "C"), _first


def _sb02od(api: ModuleType, model: Model) -> Prepared:
    n, m = model.b.shape
    return partial(api.sb02od, n, m, model.a, model.b, np.eye(n), np.eye(m), "D"), _first


def _lyap(api: ModuleType, model: Model) -> Prepared:
    return partial(api.dlyap if model.discrete else api.lyap, model.a, _outer(model.b)), np.asarray


def _lyapchol(api: ModuleType, model: Model) -> Prepared:
    return partial(api.lyapchol, model.a, model.b), np.asarray


def _h2norm(api: ModuleType, model: Model) -> Prepared:
    return partial(api.h2norm, model.a, model.b, model.c), float


def _truncation(api: ModuleType, model: Model) -> Prepared:
    run = partial(api.balanced_truncation, model.a, model.b, model.c, order=_reduced_order(model))
    return run, lambda reduced: reduced.hankel_singular_values


def _hinfnorm(api: ModuleType, model: Model) -> Prepared:
    return partial(api.hinfnorm, model.a, model.b, model.c), float


def _riccati(api: ModuleType, model: Model) -> Prepared:
    n, m = model.b.shape
    solve = api.dare if model.discrete else api.care
    return partial(solve, model.a, model.b, np.eye(n), np.eye(m)), _first


def _is_gramian(model: Model, x: Matrix) -> bool:
    a = model.a
    terms = ([a, x, a.T], [-1.0, x]) if model.discrete else ([a, x], [x, a.T])
    return bool(relative_residual(*terms, [model.q]) < _RESIDUAL)


def _is_factor(model: Model, r: Matrix) -> bool:
    return _is_gramian(model, r.T @ r)


def _solves_riccati(model: Model, x: Matrix) -> bool:
    return of_riccati(Solution(x, 1.0), model.a, model.b, model.discrete) < _RICCATI_RESIDUAL


def _targets(
    medium: tuple[float, float], small: tuple[float, float]
) -> dict[str, tuple[float, float]]:
    return {"medium": medium, "small": small}


_api, _drop_in, _slycot = (partial(Side, name) for name in ("lyapkit", "lyapkit.slycot", "slycot"))
_SB03MD57, _SB03OD = _slycot("sb03md57", _sb03md57), _slycot("sb03od", _sb03od)
_OF_LYAP = _targets((1.8, 0.8), (1.3, 0.6))

_TABLE = [
    Comparison(
        _drop_in("sb03md57", _sb03md57), _SB03MD57, _is_gramian, _targets((1.5, 0.7), (1.8, 1))
    ),
    Comparison(_drop_in("sb03od", _sb03od), _SB03OD, _is_factor, _targets((1.5, 0.7), (1.5, 1))),
    Comparison(_api("lyap", _lyap), _SB03MD57, _is_gramian, _OF_LYAP),
    Comparison(_api("dlyap", _lyap), _SB03MD57, _is_gramian, _OF_LYAP, discrete=True),
    Comparison(_api("lyapchol", _lyapchol), _SB03OD, _is_factor, _targets((1.8, 0.8), (1.2, 0.6))),
    Comparison(
        _api("h2norm", _h2norm), _slycot("ab13bd", _ab13bd), None, _targets((1.5, 0.6), (1, 0.5))
    ),
    Comparison(
        _api("balanced_truncation", _truncation),
        _slycot("ab09ad", _ab09ad),
        None,
        _targets((1.2, 0.5), (0.3, 0.15)),
    ),
    Comparison(
        _api("hinfnorm", _hinfnorm),
        _slycot("ab13dd", _ab13dd),
        None,
        _targets((2, 0.9), (0.5, 0.25)),
    ),
    Comparison(
        _api("care", _riccati),
        _slycot("sb02md", _sb02md),
        _solves_riccati,
        _targets((2, 1), (1.5, 1)),
    ),
    Comparison(
        _api("dare", _riccati),
        _slycot("sb02od", _sb02od),
        _solves_riccati,
        _targets((1.5, 0), (1.5, 0)),
        discrete=True,
    ),
]
COMPARISONS = {comparison.ours.routine: comparison for comparison in _TABLE}
