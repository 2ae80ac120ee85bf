"""The one record of a result and its error."""

from typing import Any, NamedTuple


class Result(NamedTuple):
    """A value, an estimate of its relative error, and a status of statuses.h: 0 if it is accepted.

    For a stack in which some member is not accepted, the errors and the statuses are arrays.
    """

    value: Any
    error: Any = 0.0
    status: Any = 0
