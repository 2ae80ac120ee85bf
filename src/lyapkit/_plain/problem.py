"""One equation of the plain API, or a stack of them."""

from typing import NamedTuple

import numpy as np

from lyapkit._magnitudes import Array
from lyapkit._plain import forms
from lyapkit._plain.arrays import in_double_precision


class Problem(NamedTuple):
    """Either `a` and `e` are given, or their `form`. A Sylvester equation has its B in `e`."""

    action: str
    a: Array | None
    e: Array | None
    form: forms.Form | None
    rhs: Array
    rhs_name: str
    discrete: bool
    adjoint: bool
    balance: bool
    warns: bool = True
    given: tuple[Array, Array | None] | None = None  # the A and E of a balanced form

    def operands(self) -> dict[str, Array]:
        e_name = "B" if self.action == "sylvester" else "E"
        named = {"A": self.a, e_name: self.e, self.rhs_name: self.rhs}
        return {name: array for name, array in named.items() if array is not None}


def spread(array: Array, leading: tuple[int, ...]) -> Array:
    return np.broadcast_to(array, leading + array.shape[-2:])


def member(array: Array, leading: tuple[int, ...], index: tuple[int, ...]) -> Array:
    return in_double_precision(spread(array, leading)[index])
