"""How each solver is called. A solver is imported only in the process that times it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from types import ModuleType
from typing import Any, NamedTuple

from inputs import Matrix
from residuals import Solution


class Call(NamedTuple):
    """`run` is the timed part; `unpack` picks the solution out of what it returns."""

    run: Callable[[], Any]
    unpack: Callable[[Any], Solution]


Adapter = Callable[[ModuleType, dict[str, Matrix], dict[str, str]], Call]


@dataclass(frozen=True)
class Solver:
    """A module to import, and an adapter for each routine that it offers."""

    module: str
    adapters: dict[str, Adapter]


def _sb03md57(api: ModuleType, arrays: dict[str, Matrix], modes: dict[str, str]) -> Call:
    run = partial(api.sb03md57, **arrays, **modes)
    return Call(run, lambda out: Solution(matrix=out[2], scale=out[3], sep=out[4]))


def _sb03od(api: ModuleType, arrays: dict[str, Matrix], modes: dict[str, str]) -> Call:
    m, n = arrays["B"].shape
    run = partial(api.sb03od, n, m, **arrays, **modes)
    return Call(run, lambda out: Solution(matrix=out[0], scale=out[1]))


_SLYCOT_ADAPTERS: dict[str, Adapter] = {"sb03md57": _sb03md57, "sb03od": _sb03od}

OURS = "lyapkit"
SOLVERS = {
    OURS: Solver("lyapkit.slycot", _SLYCOT_ADAPTERS),
    "slycot": Solver("slycot", _SLYCOT_ADAPTERS),
}
