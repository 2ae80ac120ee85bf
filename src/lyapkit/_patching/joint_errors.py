"""Exceptions and warnings that are instances of our classes and of slycot's."""

import functools
import sys
from types import ModuleType
from typing import Any

from lyapkit._patching.checked import InaccurateResultWarning, SingularError, UnsolvableError
from lyapkit._patching.edits import Edit
from lyapkit._patching.structure import Unrecognised, require_module
from lyapkit.slycot import exceptions as ours
from lyapkit.slycot.exceptions import SingularEquationWarning

_THEIR_BASES = {getattr(ours, name): (name,) for name in ours.__all__} | {
    SingularEquationWarning: ("SlycotResultWarning", "SlycotError"),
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
