"""A reversible change to one attribute, and the checks that come before it."""

import sys
from types import FunctionType, ModuleType

_ABSENT = object()


class Unrecognised(Exception):
    """A client is not as expected. The message says how."""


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


def require_series(client: ModuleType, *known: str) -> None:
    series = ".".join(str(getattr(client, "__version__", "")).split(".")[:2])
    if series not in known:
        raise Unrecognised(f"it knows only {' and '.join(f'{each}.x' for each in known)}")


def require_module(name: str, *attributes: str) -> ModuleType:
    module = sys.modules.get(name)
    if module is None:
        raise Unrecognised(f"there is no module {name}")
    for attribute in attributes:
        if not hasattr(module, attribute):
            raise Unrecognised(f"{name} has no {attribute}")
    return module


def require_function(owner: object, name: str, parameters: tuple[str, ...]) -> FunctionType:
    function = getattr(owner, name, None)
    if not isinstance(function, FunctionType) or parameters_of(function) != parameters:
        raise Unrecognised(f"its {name} is not a plain function of ({', '.join(parameters)})")
    return function


def parameters_of(function: FunctionType) -> tuple[str, ...]:
    code = function.__code__
    return code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
