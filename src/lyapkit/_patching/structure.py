"""Checks that a client is built as the patch expects, whatever its version number is."""

import inspect
import sys
from collections.abc import Callable
from types import FunctionType, ModuleType
from typing import Any


class Unrecognised(Exception):
    """A client is not as expected. The message says how."""


def require_module(name: str, *attributes: str) -> ModuleType:
    module = sys.modules.get(name)
    if module is None:
        raise Unrecognised(f"there is no module {name}")
    for attribute in attributes:
        if not hasattr(module, attribute):
            raise Unrecognised(f"{name} has no {attribute}")
    return module


def require_function(owner: object, name: str, parameters: str, *uses: str) -> FunctionType:
    """A function with these parameters and defaults, whose code mentions the names in `uses`."""
    function = getattr(owner, name, None)
    if (
        not isinstance(function, FunctionType)
        or function.__closure__
        or parameters_of(function) != parameters
    ):
        raise Unrecognised(f"its {name} is not a plain function of ({parameters})")
    if unused := [each for each in uses if each not in function.__code__.co_names]:
        raise Unrecognised(f"its {name} does not use {', '.join(unused)}")
    return function


def parameters_of(function: Callable[..., Any]) -> str:
    parameters = inspect.signature(function).parameters.values()
    return ", ".join(str(each.replace(annotation=each.empty)) for each in parameters)
