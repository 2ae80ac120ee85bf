"""Reversible changes to attributes."""

from collections.abc import Callable
from functools import partial
from types import FunctionType
from typing import Any

_ABSENT = object()


class Edit:
    """Gives a module, class or function a new attribute value, once `make` is called."""

    def __init__(self, owner: object, name: str, new: object) -> None:
        self.owner, self.name, self.new = owner, name, new
        # What a class inherits must not be left behind as its own.
        self.old = (
            vars(owner).get(name, _ABSENT)
            if isinstance(owner, type)
            else getattr(owner, name, _ABSENT)
        )

    def make(self) -> None:
        setattr(self.owner, self.name, self.new)

    def undo(self) -> None:
        if self.old is _ABSENT:
            delattr(self.owner, self.name)
        else:
            setattr(self.owner, self.name, self.old)


def divert(function: FunctionType, replacement: Callable[..., Any]) -> list[Edit]:
    """Make `function(...)` call `replacement(original, ...)`, with a copy of what it was.

    It is changed in place, as programs hold it by `from control import lyap`.
    """
    original = FunctionType(function.__code__, function.__globals__, None, function.__defaults__)
    return [
        Edit(function, "__kwdefaults__", {"_target": partial(replacement, original)}),
        Edit(function, "__code__", _forward.__code__),
        Edit(function, "__wrapped__", original),  # for `help` and `inspect`
    ]


def _forward(*arguments: Any, _target: Callable[..., Any], **keywords: Any) -> Any:
    # This code runs with the client's globals, so it can name nothing of this module.
    return _target(*arguments, **keywords)
