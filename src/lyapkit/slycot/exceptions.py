"""Exceptions and warnings, with the names and the hierarchy of `slycot.exceptions`."""

from lyapkit._exceptions import (
    SlycotArithmeticError,
    SlycotError,
    SlycotParameterError,
    SlycotResultWarning,
    SlycotWarning,
)

__all__ = [
    "SlycotArithmeticError",
    "SlycotError",
    "SlycotParameterError",
    "SlycotResultWarning",
    "SlycotWarning",
]
