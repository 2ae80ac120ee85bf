"""The exception and warning classes of `slycot.exceptions`."""

from lyapkit._common.errors import IllConditionedWarning

__all__ = [
    "SlycotArithmeticError",
    "SlycotError",
    "SlycotParameterError",
    "SlycotResultWarning",
    "SlycotWarning",
]


class SlycotError(RuntimeError):
    """A routine failed. `info` is its status, as SLICOT defines it."""

    def __init__(self, message: str, info: int) -> None:
        super().__init__(message)
        self.message = message
        self.info = info

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.message, self.info), vars(self)


class SlycotParameterError(SlycotError, ValueError):
    """An argument is illegal. `info` is minus its position in the Fortran call."""


class SlycotArithmeticError(SlycotError, ArithmeticError):
    """The computation could not be completed."""


class SlycotWarning(UserWarning):
    """A routine has something to report. `iwarn` and `info` are its statuses."""

    def __init__(self, message: str, iwarn: int | None, info: int) -> None:
        super().__init__(message)
        self.message = message
        self.iwarn = iwarn
        self.info = info

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.message, self.iwarn, self.info), vars(self)


class SlycotResultWarning(SlycotWarning):
    """Results were returned, but they may not solve the equation."""


class InaccurateResultWarning(SlycotResultWarning, IllConditionedWarning):
    """Filters for slycot's warning and for the Python API's both apply."""


class SingularEquationWarning(SlycotResultWarning, SlycotError):
    """slycot documents a warning here but raises an error, so callers may catch either."""
