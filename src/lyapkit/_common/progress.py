"""Tells the user how much of a call is done."""

import sys
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import TypeAlias

import numpy as np

from lyapkit import _core

# It is called with the fraction done, and with 0 only at the start of what will take long.
Report: TypeAlias = Callable[[float], object] | None
Progress: TypeAlias = bool | Report

_UNFOLLOWED = nullcontext(None)


class _Stop(BaseException):
    """Carries the callable's exception past handlers that are meant for the solvers' own."""


class _Follower:
    """Passes on a rising fraction a few times a second, and 1 when the call has succeeded."""

    def __init__(self, show: Callable[[float], object]) -> None:
        self._show = show
        self._fraction: float | None = None
        self._started = self._shown = time.monotonic()

    def __enter__(self) -> Report:
        return self._report

    def __exit__(self, kind: object, failure: object, traceback: object) -> None:
        if isinstance(failure, _Stop):
            raise failure.args[0] from failure.args[0].__cause__
        if failure is None:
            self._show(1.0)

    def _report(self, fraction: float) -> None:
        is_first = fraction == 0 and self._fraction is None
        if is_first or time.monotonic() - self._shown >= _core.NOTICE_SECONDS / 2:
            # The fraction is an estimate, which must not announce the end.
            self._fraction = min(max(fraction, self._fraction or 0.0), 0.99)
            try:
                self._show(self._fraction)
            except Exception as error:
                raise _Stop(error) from None
            self._shown = time.monotonic()


class _StatusLine(_Follower):
    """One line on standard error, which a short call never starts."""

    def __init__(self) -> None:
        super().__init__(self._draw)
        self._percent: int | None = None

    def __exit__(self, kind: object, failure: object, traceback: object) -> None:
        if self._percent is not None:
            super().__exit__(kind, failure, traceback)
            self._write("\n")

    def _draw(self, fraction: float) -> None:
        if int(100 * fraction) != self._percent:
            self._percent = int(100 * fraction)
            # The cursor goes back, so that a warning overwrites the line.
            self._write(
                f"lyapkit: {self._percent:3}% in {time.monotonic() - self._started:.1f} s\r"
            )

    @staticmethod
    def _write(text: str) -> None:
        if sys.stderr is not None:
            print(text, end="", file=sys.stderr, flush=True)


def following(progress: Progress) -> AbstractContextManager[Report]:
    if progress is False or progress is None:
        return _UNFOLLOWED
    if isinstance(progress, int | np.bool_) and progress in (0, 1):
        return _StatusLine() if progress else _UNFOLLOWED
    if not callable(progress):
        raise ValueError(f"progress must be True, False or a callable, not {progress!r}")
    return _Follower(progress)


def part(report: Report, start: float, stop: float) -> Report:
    """The report of a step that takes the whole from `start` to `stop`."""
    if report is None:
        return None
    return lambda fraction: report(start + (stop - start) * fraction)
