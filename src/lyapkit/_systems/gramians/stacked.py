"""The first stage of the H₂ norms or the Hankel singular values of a stack of systems."""

import math
from typing import Any

import numpy as np

from lyapkit import _core
from lyapkit._accuracy.driver import TOLERANCE
from lyapkit._common import forms, stacks
from lyapkit._common.arrays import in_double_precision
from lyapkit._common.magnitudes import EPS, Array
from lyapkit._common.progress import Report
from lyapkit._common.result import Result
from lyapkit._systems.reading import Model

# A piece of a stack has this much work, where a system counts (order + 4)³. That takes some tens of
# milliseconds, and between pieces Python sees Ctrl-C.
_PIECE_WORK = 2**23
# Between this and its reciprocal, a product of four numbers is in range.
_LARGE = 1e70


def solve_stack(model: Model, balance: bool, is_norm: bool, report: Report) -> Result:
    """Systems too large for the native loop stay pending."""
    leading, n, done = model.leading(), model.a.shape[-1], 0
    values, errors = np.empty(leading if is_norm else (*leading, n)), np.empty(leading)
    statuses = np.full(leading, forms.PENDING, np.uint8)
    is_native = statuses.size and 0 < n <= _core.SERIAL_ORDER
    fits_lanes = n <= _core.LANES_ORDER and model.e is None and not model.is_complex
    matrices = {k.lower(): stacks.spread(x, leading) for k, x in model.matrices().items()}
    for piece in stacks.pieces(leading, _PIECE_WORK // (n + 4) ** 3) if is_native else ():
        own: dict[str, Any] = {k: in_double_precision(x[piece]) for k, x in matrices.items()}
        part, results = model._replace(**own), Result(values[piece], errors[piece], statuses[piece])
        if fits_lanes and part.b.size and part.c.size:
            with np.errstate(all="ignore"):
                _solve_in_lanes(part, is_norm, results)
        if results.status.any():
            _core.evaluate_systems(part, balance, is_norm, *results)
        done += results.status.size
        if report is not None:
            report(done / math.prod(leading))
    return Result(values, errors, statuses)


def _solve_in_lanes(model: Model, is_norm: bool, results: Result) -> None:
    """Each column of a factor from a lane is right to n roundings, which bounds the product."""
    right = _factors(model, adjoint=False)
    left = model.c if is_norm else _factors(model, adjoint=True)
    product = left @ right.swapaxes(-1, -2)
    sizes = np.sqrt(_column_squares(product).sum(-1))
    terms = np.sqrt((_column_squares(left) * _column_squares(right)).sum(-1))
    results.error[...] = 2 * right.shape[-1] * EPS * terms / sizes
    is_good = (results.error < TOLERANCE) & (sizes > 1 / _LARGE) & (sizes < _LARGE)
    if is_norm:
        direct = np.sqrt(_column_squares(model.d).sum(-1))
        is_good &= direct < _LARGE if model.discrete else ~model.d.any((-2, -1))
        results.value[...] = np.hypot(sizes, direct)
    else:
        product[~is_good] = 0
        results.value[...] = np.linalg.svd(product, compute_uv=False)
    results.status[is_good] = 0


def _factors(model: Model, adjoint: bool) -> Array:
    """Those that no lane has found are zero."""
    r = np.zeros(model.a.shape).swapaxes(-1, -2)
    modes = model.discrete, adjoint, False, TOLERANCE
    rhs = model.c if adjoint else model.b
    _core.solve_stack(_core.ACTIONS["factor"], model.a, None, None, rhs, r, *modes, None, True)
    return r


def _column_squares(x: Array) -> Array:
    return np.asarray(np.einsum("...ij,...ij->...j", x, x))
