"""slycot's seven functions become ours, and what we raise becomes an instance of its classes."""

import functools
import sys
from types import ModuleType
from typing import Any

from lyapkit import slycot as ours
from lyapkit._exceptions import SingularEquationWarning, SlycotError, SlycotWarning
from lyapkit._patching.edits import (
    Edit,
    parameters_of,
    require_function,
    require_module,
    require_series,
)

_ROUTINES = ("sb03md", "sb03md57", "sb03od", "sb04md", "sb04qd", "sg03ad", "sg03bd")
_THEIR_BASES = {getattr(ours.exceptions, name): (name,) for name in ours.exceptions.__all__} | {
    SingularEquationWarning: ("SlycotResultWarning", "SlycotError")
}


def plan(slycot: ModuleType) -> list[Edit]:
    if slycot is ours:
        return []
    require_series(slycot, "0.7")
    require_module("slycot.exceptions", *ours.exceptions.__all__)
    edits = [Edit(root, "__new__", staticmethod(_new)) for root in (SlycotError, SlycotWarning)]
    for module in (slycot, require_module("slycot.synthesis")):
        for name in _ROUTINES:
            require_function(module, name, parameters_of(getattr(ours.synthesis, name)))
            edits.append(Edit(module, name, getattr(ours, name)))
    return edits


def take_back(client: ModuleType, made: list[Edit]) -> None:
    """Give slycot's own functions to a client that has just bound ours from a patched slycot.

    It is then as if imported before the patch, and `unpatch` leaves nothing of ours in it.
    """
    slycot = sys.modules.get("slycot")
    edits = [edit for edit in made if edit.owner is slycot]
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] == client.__name__ and module is not None:
            for edit in edits:
                if vars(module).get(edit.name) is edit.new:
                    setattr(module, edit.name, edit.old)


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


def _new(category: type[BaseException], *arguments: object, **keywords: object) -> Any:
    return Exception.__new__(_catchable(category), *arguments)


def _unpickle(category: type[BaseException], arguments: tuple[object, ...]) -> Any:
    # The receiving process may have handlers for slycot's classes and no patch, or no slycot.
    return _catchable(category)(*arguments)
