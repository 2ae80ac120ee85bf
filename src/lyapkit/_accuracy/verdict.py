"""The words and the exceptions for what was found of one equation."""

import math
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias

import numpy as np

from lyapkit._accuracy.equation import Equation
from lyapkit._common.errors import IllConditionedWarning, SingularEquationError, UnstableError
from lyapkit._common.magnitudes import Array
from lyapkit._common.spectrum import least_stable, show_eigenvalue

# The place of an equation in its stack, or ().
Index: TypeAlias = tuple[int, ...]


def place(index: Index) -> str:
    return f" at index {index[0] if len(index) == 1 else index}" if index else ""


def singular(equation: Equation, first: complex, second: complex, index: Index) -> Exception:
    message = f"the equation is singular{place(index)}: {equation.describe_pair(first, second)}"
    return SingularEquationError(message, (first, second), index)


def unstable(
    equation: Equation, eigenvalues: Array, index: Index, *, by_rounding: bool = False
) -> Exception:
    worst = least_stable(eigenvalues, equation.discrete)
    subject = "the pencil (A, E)" if "E" in equation.coefficients() else "A"
    region = "inside the unit circle" if equation.discrete else "in the open left half-plane"
    cause = f"the eigenvalue {show_eigenvalue(worst)} of {subject} is not {region}"
    cause += " by more than its rounding error" * by_rounding
    cause = cause if np.isfinite(worst) else "E is singular"
    return UnstableError(f"{subject} is not stable{place(index)}: {cause}", (worst,), index)


def inaccurate(error: float, index: Index, subject: str = "the result") -> str:
    digits = math.floor(-math.log10(error)) if error < 0.1 else 0
    left = f"about {digits} correct digit{'s' * (digits > 1)}" if digits else "no correct digit"
    verb = "has" if digits else "may have"
    return f"the equation is ill conditioned{place(index)}: {subject} {verb} {left}"


def undetermined(equation: Equation, index: Index) -> str:
    return (
        f"the data do not determine the result{place(index)}: a rounding error in each entry of "
        f"{' and '.join(equation.coefficients())} can leave it no correct digit"
    )


def summary(doubts: list[str]) -> str | None:
    if len(doubts) > 1:
        return f"{doubts[0]} (and {len(doubts) - 1} more in the stack)"
    return doubts[0] if doubts else None


def placed(message: str, index: Index) -> str:
    """What was said of a single problem, for one in a stack."""
    subject, colon, cause = message.partition(": ")
    return f"{subject}{place(index)}{colon}{cause}"


@contextmanager
def as_member(index: Index, doubts: list[str]) -> Iterator[None]:
    """Makes the block's errors name this place in a stack, and adds its warnings to `doubts`."""
    try:
        with collecting() as messages:
            yield
    except (np.linalg.LinAlgError, OverflowError) as error:
        error.args = (placed(str(error), index),)
        if hasattr(error, "index"):
            error.index = index
        raise
    doubts += [placed(message, index) for message in messages[:1]]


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


def warn(message: str, category: type[Warning] = IllConditionedWarning) -> None:
    """Warn, pointing at the first frame outside lyapkit."""
    if (messages := _collected.get()) is not None:
        messages.append(message)
        return
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("lyapkit."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)
