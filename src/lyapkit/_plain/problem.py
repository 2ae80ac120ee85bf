"""One equation of the Python API, or a stack of them."""

from typing import NamedTuple

import numpy as np

from lyapkit import _core
from lyapkit._magnitudes import Array
from lyapkit._plain import forms
from lyapkit._plain.arrays import in_double_precision

TOLERANCE = _core.TOLERANCE
FULL_PRECISION = 4 * float(np.finfo(float).eps)
UNCHECKED = np.inf


class Problem(NamedTuple):
    """A Sylvester equation has its B in `e`. A `form` spares the reduction of `a` and `e`."""

    action: str
    a: Array
    e: Array | None
    rhs: Array
    rhs_name: str
    discrete: bool
    adjoint: bool
    balance: bool
    tolerance: float = TOLERANCE
    form: forms.Form | None = None

    def member(self, leading: tuple[int, ...], index: tuple[int, ...]) -> "Problem":
        a, rhs = (in_double_precision(spread(x, leading)[index]) for x in (self.a, self.rhs))
        e = None if self.e is None else in_double_precision(spread(self.e, leading)[index])
        return self._replace(a=a, e=e, rhs=rhs)

    def operands(self) -> dict[str, Array]:
        e_name = "B" if self.action == "sylvester" else "E"
        named = {"A": self.a, e_name: self.e, self.rhs_name: self.rhs}
        return {name: array for name, array in named.items() if array is not None}


def spread(array: Array, leading: tuple[int, ...]) -> Array:
    return np.broadcast_to(array, leading + array.shape[-2:])
