"""The words and the exceptions for a result that no stage has accepted."""

import math
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias

import numpy as np

from lyapkit._common.errors import IllConditionedWarning, UnstableError, singular_e
from lyapkit._common.magnitudes import Array
from lyapkit._common.spectrum import least_stable, show_eigenvalue

# The place of an equation in its stack, or ().
Index: TypeAlias = tuple[int, ...]


def place(index: Index) -> str:
    return f" at index {index[0] if len(index) == 1 else index}" if index else ""


def unstable(eigenvalues: Array, has_e: bool, discrete: bool, by_rounding: bool) -> Exception:
    worst = least_stable(eigenvalues, discrete)
    if has_e and not np.isfinite(worst):
        return singular_e()
    subject = "the pencil (A, E)" if has_e else "A"
    region = "inside the unit circle" if discrete else "in the open left half-plane"
    cause = f"the eigenvalue {show_eigenvalue(worst)} of {subject} is not {region}"
    cause += " by more than its rounding error" * by_rounding
    return UnstableError(f"{subject} is not stable: {cause}", (worst,))


def inaccurate(error: float, subject: str = "the result") -> str:
    # An estimate can be ten times too small, so it takes two digits to be sure of one.
    digits = math.floor(-math.log10(error)) if error < 0.01 else 0
    left = f"about {digits} correct digits" if digits else "no correct digit"
    verb = "has" if digits else "may have"
    return f"the equation is ill conditioned: {subject} {verb} {left}"


def undetermined(names: Iterable[str]) -> str:
    return (
        "the data do not determine the result: a rounding error in each entry of "
        f"{' and '.join(names)} can leave it no correct digit"
    )


def _placed(message: str, index: Index) -> str:
    """The message about a single problem, reworded for one in a stack."""
    subject, colon, cause = message.partition(": ")
    return f"{subject}{place(index)}{colon}{cause}"


@contextmanager
def as_member(index: Index, warned: list[str]) -> Iterator[None]:
    """Makes the block's errors name this place in a stack, and adds its warnings to `warned`."""
    try:
        with collecting() as messages:
            yield
    except (np.linalg.LinAlgError, OverflowError) as error:
        error.args = (_placed(str(error), index),)
        if hasattr(error, "index"):
            error.index = index
        raise
    warned += [_placed(message, index) for message in messages[:1]]


_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


class collecting:
    """Gathers the block's warnings in place of giving them. Other threads are not affected."""

    def __enter__(self) -> list[str]:
        messages: list[str] = []
        self._token = _collected.set(messages)
        return messages

    def __exit__(self, *exception: object) -> None:
        _collected.reset(self._token)


def warn(message: str, category: type[Warning] = IllConditionedWarning) -> None:
    """Warn, pointing at the first frame outside lyapkit."""
    if (messages := _collected.get()) is not None:
        messages.append(message)
        return
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("lyapkit."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)
