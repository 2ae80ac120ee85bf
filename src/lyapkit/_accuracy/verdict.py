"""The words and the exceptions for what was found of one equation."""

import math
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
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
    where: tuple[int, ...]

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
        message = f"the equation is singular{place(self.where)}: {cause}"
        return SingularEquationError(message, (first, second), self.where)

    def unstable(self, eigenvalues: Array, *, by_rounding: bool = False) -> UnstableError:
        worst = least_stable(eigenvalues, self.discrete)
        region = "inside the unit circle" if self.discrete else "in the open left half-plane"
        cause = f"the eigenvalue {show_eigenvalue(worst)} of {self._subject} is not {region}"
        cause += " by more than its rounding error" * by_rounding
        cause = cause if np.isfinite(worst) else "E is singular"
        message = f"{self._subject} is not stable{place(self.where)}: {cause}"
        return UnstableError(message, (worst,), self.where)

    def inaccurate(self, error: float) -> str:
        digits = math.floor(-math.log10(error)) if error < 0.1 else 0
        left = f"about {digits} correct digit{'s' * (digits > 1)}" if digits else "no correct digit"
        verb = "has" if digits else "may have"
        return f"the equation is ill conditioned{place(self.where)}: the result {verb} {left}"

    def undetermined(self) -> str:
        matrices = "A and B" if self.is_sylvester else "A and E" if self.has_e else "A"
        return (
            f"the data do not determine the result{place(self.where)}: a rounding error in each "
            f"entry of {matrices} can leave it no correct digit"
        )


_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Gathers the block's warnings in place of giving them. Other threads are not affected."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


def warn(message: str) -> None:
    """Warn, pointing at the first frame outside lyapkit."""
    if (messages := _collected.get()) is not None:
        messages.append(message)
        return
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("lyapkit."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, IllConditionedWarning, stacklevel=level)
