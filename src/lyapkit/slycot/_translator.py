"""Turns the errors and warnings of the Python API into slycot's, for every client."""

import warnings
from collections.abc import Mapping
from typing import Self, TypeAlias

from lyapkit._accuracy.verdict import collecting
from lyapkit._common.errors import NoSolutionError
from lyapkit.slycot.exceptions import (
    InaccurateResultWarning,
    SlycotArithmeticError,
    SlycotError,
    SlycotParameterError,
)

# INFO by the class of an error, where the nearest base counts, or by the kind of a NoSolutionError.
InfoTable: TypeAlias = Mapping[type[Exception] | str, int]


def info_for(error: BaseException, table: InfoTable) -> int | None:
    """The INFO that the table gives this error, if it lists it."""
    if isinstance(error, NoSolutionError) and error._kind in table:
        return table[error._kind]
    return next((table[base] for base in type(error).__mro__ if base in table), None)


class Translator:
    """A context for one call, which raises and warns with slycot's classes in place of ours.

    An error that `table` does not list passes unchanged. `stacklevel` is what `warnings.warn` would
    take in the function that holds the block. With None, warnings pass unchanged too.
    After the block, `messages` holds what the Python API has warned of.
    """

    def __init__(self, table: InfoTable, stacklevel: int | None, iwarn: int = 0) -> None:
        self._table, self._stacklevel, self._iwarn = table, stacklevel, iwarn
        self.messages: list[str] = []

    def translated_error(self, error: BaseException) -> Exception | None:
        """The exception to raise in place of `error`, if any."""
        if isinstance(error, SlycotError) or (info := info_for(error, self._table)) is None:
            return None
        return (SlycotParameterError if info < 0 else SlycotArithmeticError)(str(error), info)

    def translated_warnings(self) -> list[Warning]:
        """The warnings to give for `messages`. A routine has one IWARN, and so one warning."""
        return [InaccurateResultWarning(self.messages[0], self._iwarn, 0)]

    def __enter__(self) -> Self:
        if self._stacklevel is not None:
            self._collector = collecting()
            self.messages = self._collector.__enter__()
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if self._stacklevel is not None:
            self._collector.__exit__(None, None, None)
            if self.messages and error is None:
                for warning in self.translated_warnings():
                    warnings.warn(warning, stacklevel=self._stacklevel + 1)
        if error is not None and (translated := self.translated_error(error)) is not None:
            raise translated from error
