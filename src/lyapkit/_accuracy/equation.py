"""What each kind of equation provides, so that it can be solved and its result checked."""

from abc import ABC, abstractmethod
from typing import ClassVar, Self

import numpy as np

from lyapkit import _core
from lyapkit._accuracy.last_resort import Scaled, WideOperator
from lyapkit._accuracy.wide_forms import WideForm
from lyapkit._common import stacks
from lyapkit._common.arrays import in_double_precision
from lyapkit._common.magnitudes import Array
from lyapkit._common.progress import Report
from lyapkit._common.record import Record
from lyapkit._common.spectrum import Spectrum

TOLERANCE = _core.TOLERANCE
FULL_PRECISION = 4 * float(np.finfo(float).eps)
# No call warns of a smaller error, not even one that aims at full precision.
NEGLIGIBLE = 1e-11
UNCHECKED = np.inf


class Equation(Record, ABC):
    """One equation, or a stack of them. A result with an error below `tolerance` is accepted."""

    # A factor exists only for a stable equation, and is judged by its product.
    is_factor: ClassVar[bool] = False

    discrete: bool
    balance: bool = True
    tolerance: float = TOLERANCE

    @abstractmethod
    def coefficients(self) -> dict[str, Array]:
        """The matrices of the operator, under the capitals of their fields."""

    @abstractmethod
    def operands(self) -> dict[str, Array]:
        """Those, and the right-hand side."""

    @abstractmethod
    def run(self, report: Report) -> tuple[Array, stacks.Failures | None]:
        """The checked solve in double precision."""

    def member(self, leading: tuple[int, ...], index: tuple[int, ...]) -> Self:
        own = {name: stacks.spread(x, leading)[index] for name, x in self.operands().items()}
        return self.with_matrices({name: in_double_precision(x) for name, x in own.items()})

    def with_matrices(self, matrices: dict[str, Array]) -> Self:
        return self.replace(**{name.lower(): x for name, x in matrices.items()})

    def is_complex(self) -> bool:
        return any(map(np.iscomplexobj, self.operands().values()))

    # The rest is asked only of a single equation whose result is in doubt.

    @abstractmethod
    def spectra(self, where: str, report: Report) -> tuple[Spectrum, Spectrum | None]:
        """The eigenvalues on the left of X, and those on its right if they are others."""

    @abstractmethod
    def wide_operator(self) -> WideOperator: ...

    @abstractmethod
    def wide_eigenvalues(self, operator: WideOperator) -> tuple[Array, Array]:
        """Those of the operator's two sides, as eigenvalues of the matrices that were given."""

    @abstractmethod
    def wide_result(self, operator: WideOperator, left: WideForm, right: WideForm) -> Scaled: ...

    @abstractmethod
    def with_arbitrary_right_side(self, rng: "np.random.Generator") -> "Equation":
        """The same operator, unreduced, for a solution that shows all of its directions."""

    @abstractmethod
    def describe_pair(self, first: complex, second: complex) -> str:
        """How these eigenvalues make the equation singular."""

    def improved(self, result: Array, report: Report) -> Array | None:
        """A result at full precision, if the checked solve could not refine it and this can."""
        return None
