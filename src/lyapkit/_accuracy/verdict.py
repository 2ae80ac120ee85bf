"""The words and the exceptions for what was found of one equation."""

import math
import sys
import warnings
from typing import NamedTuple

import numpy as np

from lyapkit._magnitudes import Array
from lyapkit._plain.errors import IllConditionedWarning, SingularEquationError, UnstableError
from lyapkit._spectrum import least_stable, show_eigenvalue


def place(index: tuple[int, ...]) -> str:
    return f" at index {index[0] if len(index) == 1 else index}" if index else ""


class Wording(NamedTuple):
    discrete: bool
    has_e: bool
    is_sylvester: bool
    index: tuple[int, ...]

    @property
    def _subject(self) -> str:
        return "the pencil (A, E)" if self.has_e else "A"

    def singular(self, first: complex, second: complex) -> SingularEquationError:
        one, two = show_eigenvalue(first), show_eigenvalue(second)
        if np.isnan(first) or np.isnan(second):
            cause = "A - sE has no inverse for any s"
        elif self.is_sylvester:
            relation = "have the product 1" if self.discrete else "add up to 0"
            cause = f"the eigenvalues {one} of A and {two} of B {relation}"
        else:
            relation = "x conj(y) = 1" if self.discrete else "x + conj(y) = 0"
            cause = f"the eigenvalues x = {one} and y = {two} of {self._subject} give {relation}"
            cause = f"E is singular, and {cause}" if np.isinf(first) or np.isinf(second) else cause
        message = f"the equation is singular{place(self.index)}: {cause}"
        return SingularEquationError(message, (first, second), self.index)

    def unstable(self, eigenvalues: Array, *, by_rounding: bool = False) -> UnstableError:
        worst = least_stable(eigenvalues, self.discrete)
        region = "inside the unit circle" if self.discrete else "in the open left half-plane"
        cause = f"the eigenvalue {show_eigenvalue(worst)} of {self._subject} is not {region}"
        cause += " by more than its rounding error" * by_rounding
        cause = cause if np.isfinite(worst) else "E is singular"
        message = f"{self._subject} is not stable{place(self.index)}: {cause}"
        return UnstableError(message, (worst,), self.index)

    def inaccurate(self, error: float) -> str:
        digits = round(-math.log10(error)) if error < 0.3 else 0
        left = f"about {digits} correct digit{'s' * (digits > 1)}" if digits else "no correct digit"
        verb = "has" if digits else "may have"
        return f"the equation is ill conditioned{place(self.index)}: the result {verb} {left}"

    def undetermined(self) -> str:
        matrices = "A and B" if self.is_sylvester else "A and E" if self.has_e else "A"
        return (
            f"the data do not determine the result{place(self.index)}: a rounding error in each "
            f"entry of {matrices} can leave it no correct digit"
        )


def warn(message: str) -> None:
    """Warn, pointing at the first frame outside lyapkit."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("lyapkit."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, IllConditionedWarning, stacklevel=level)
