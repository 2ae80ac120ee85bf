"""Reads and solves pyMOR's dense Lyapunov equations, for `patch` and for `lyapkit.pymor`.

It does not import pyMOR.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from lyapkit._common.arrays import in_double_precision
from lyapkit._common.errors import UnstableError
from lyapkit._common.magnitudes import Array, restored, shifted, top_power
from lyapkit._common.spectrum import show_eigenvalue
from lyapkit._equations.cholesky import dlyapchol, lyapchol
from lyapkit._equations.lyapunov import dlyap, lyap
from lyapkit._systems.gramians.gramians import gramian_of

# Squares of entries within 2**±480 lie within 2**±960. That leaves a factor of 2**62 to either end
# of the normal range, for the sums in B Bᵀ and for the 53 bits of its smaller terms.
_SAFE_POWER = 480


class DenseLyapunov(NamedTuple):
    """A X Eᵀ + E X Aᵀ + B Bᵀ = 0, or A X Aᵀ − E X Eᵀ + B Bᵀ = 0."""

    a: Array
    e: Array | None
    b: Array
    discrete: bool

    @classmethod
    def read(cls, equation: Any) -> Self:
        """The matrices of a `LyapunovEquation`, transposed if it is."""
        a, e, b = equation.to_matrices()
        if equation.trans:
            a, e, b = a.T, None if e is None else e.T, b.T
        return cls(a, e, b, not equation.cont_time)

    def factor(self) -> Array:
        """R with X = Rᵀ R. The system must be stable."""
        return (dlyapchol if self.discrete else lyapchol)(self.a, self.b, E=self.e)

    def solution(self, require_stable: bool) -> Array:
        """X, from its factor if there is one: rounding B Bᵀ can cost a model all of its digits."""
        try:
            return gramian_of(self.factor())
        except UnstableError as error:
            pole = error.eigenvalues[0]  # it may be stable by less than its rounding error
        if require_stable and not (abs(pole) < 1 if self.discrete else pole.real < 0):
            raise np.linalg.LinAlgError(
                f"the system is not stable: it has the eigenvalue {show_eigenvalue(pole)}. "
                "Pass require_stable=False to solve the equation all the same"
            )
        return self.solution_without_factor()

    def solution_without_factor(self) -> Array:
        """X, from B Bᵀ. The system need not be stable."""
        b = in_double_precision(self.b)
        top = top_power((b, 0))
        power = top - max(-_SAFE_POWER, min(_SAFE_POWER, top))
        with np.errstate(over="ignore", under="ignore"):
            b = shifted(b, -power)
            x = (dlyap if self.discrete else lyap)(self.a, b @ b.T, E=self.e)
            return restored("the solution is", x, 2 * power)
