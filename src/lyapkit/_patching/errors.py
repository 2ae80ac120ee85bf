"""What patched clients raise and warn: instances of our classes, and of slycot's if it is there."""

import functools
import sys
from types import ModuleType
from typing import Any

from numpy.linalg import LinAlgError

from lyapkit._common.errors import (
    NoSolutionError,
    SingularEError,
    SingularEquationError,
    UnstableError,
)
from lyapkit._patching.edits import Edit
from lyapkit._patching.structure import Unrecognised, require_module
from lyapkit.slycot import exceptions as ours
from lyapkit.slycot._riccati.forms import RICCATI_INFO
from lyapkit.slycot._translator import InfoTable, Translator, info_for
from lyapkit.slycot.exceptions import InaccurateResultWarning  # older pickles look for it here

_INFO: InfoTable = {LinAlgError: 0, OverflowError: 0, ValueError: -1}


class SingularError(ours.SingularEquationWarning, ours.SlycotArithmeticError):
    """Programs catch a singular equation by any of these classes, depending on its form."""


class UnsolvableError(ours.SlycotArithmeticError, LinAlgError):
    """A Riccati equation without a solution raises the first with slycot, and else the second."""


class ClientTranslator(Translator):
    """The translator for python-control and pyMOR. It stands `depth` calls below a replacement."""

    def __init__(self, singular_info: int = 0, depth: int = 0) -> None:
        super().__init__(_INFO, stacklevel=3 + depth)  # past that and the diverted function
        self._singular_info = singular_info

    def translated_error(self, error: BaseException) -> Exception | None:
        if isinstance(error, SingularEError):
            return ours.SlycotArithmeticError(str(error), 1)  # as from ab13dd
        if isinstance(error, UnstableError):
            return ValueError("Oops, the system is unstable!")  # programs look for these words
        if isinstance(error, SingularEquationError):
            return SingularError(str(error), None, self._singular_info)
        if isinstance(error, NoSolutionError):
            return UnsolvableError(str(error), info_for(error, RICCATI_INFO["sb02md"]) or 0)
        return super().translated_error(error)

    def translated_warnings(self) -> list[Warning]:
        return [
            InaccurateResultWarning(message, None, 1) for message in dict.fromkeys(self.messages)
        ]


_THEIR_BASES = {getattr(ours, name): (name,) for name in ours.__all__} | {
    ours.SingularEquationWarning: ("SlycotResultWarning", "SlycotError"),
    SingularError: ("SlycotResultWarning", "SlycotArithmeticError"),
    UnsolvableError: ("SlycotArithmeticError",),
    InaccurateResultWarning: ("SlycotResultWarning",),
}


def plan(slycot: ModuleType) -> list[Edit]:
    if getattr(slycot, "exceptions", None) is ours:
        return []
    theirs = require_module("slycot.exceptions", *ours.__all__)
    try:
        for category in _THEIR_BASES:
            _joined(category, theirs)
    except TypeError as error:
        raise Unrecognised(f"its exception classes cannot be extended ({error})") from error
    roots = ours.SlycotError, ours.SlycotWarning
    return [Edit(root, "__new__", staticmethod(_new_joint)) for root in roots]


class _Joint(Exception):
    """Stands between our classes and slycot's, whose constructors want more than a message."""

    def __init__(self, message: str) -> None:
        BaseException.__init__(self, message)


@functools.cache
def _joined(category: Any, theirs: ModuleType) -> Any:
    """A subclass of our `category` and of its counterparts in `slycot.exceptions`."""

    def reduce(self: BaseException) -> tuple[object, ...]:
        _, arguments, state = category.__reduce__(self)
        return _unpickle, (category, arguments), state

    bases = (category, _Joint, *(getattr(theirs, name) for name in _THEIR_BASES[category]))
    return type(category.__name__, bases, {"__module__": category.__module__, "__reduce__": reduce})


def _catchable(category: Any) -> Any:
    theirs = sys.modules.get("slycot.exceptions")
    return _joined(category, theirs) if theirs and category in _THEIR_BASES else category


def _new_joint(category: type[BaseException], *arguments: object, **keywords: object) -> Any:
    return Exception.__new__(_catchable(category), *arguments)


def _unpickle(category: type[BaseException], arguments: tuple[object, ...]) -> Any:
    # The receiving process may have handlers for slycot's classes and no patch, or no slycot.
    return _catchable(category)(*arguments)
