"""Residuals of Lyapunov equations in about twice the working precision."""

import numpy as np

from lyapkit._magnitudes import Array
from lyapkit._plain.extended import Extended, add, product


def is_hermitian(matrix: Array) -> bool:
    return np.array_equal(matrix, matrix.conj().T)


def _sandwich(left: Array | None, x: Array, right: Array | None) -> Extended:
    """left X rightᴴ, where None is the identity."""
    term = Extended(x, np.zeros_like(x))
    if right is not None:
        term = product(right, term.adjoint()).adjoint()
    return term if left is None else product(left, term)


def precise_residual(a: Array, e: Array | None, q: Array, x: Array, discrete: bool) -> Array:
    """A X Eᴴ + E X Aᴴ + Q, or A X Aᴴ − E X Eᴴ + Q, where None is the identity."""
    first = _sandwich(a, x, a if discrete else e)
    if discrete:
        second = _sandwich(e, -x, e)
    else:
        second = first.adjoint() if is_hermitian(x) else _sandwich(e, x, a)
    total = add(add(first, second.high), q)
    return np.asarray(total.high + (total.low + second.low))
