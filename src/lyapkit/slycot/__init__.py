"""A drop-in for slycot's matrix-equation solvers: `from lyapkit import slycot`."""

from lyapkit import _core
from lyapkit.slycot import _arguments, _info, analysis, exceptions, synthesis
from lyapkit.slycot.analysis import ab09ad, ab09md, ab09nd, ab13bd, ab13dd
from lyapkit.slycot.synthesis import (
    sb02md,
    sb02mt,
    sb02od,
    sb03md,
    sb03md57,
    sb03od,
    sb04md,
    sb04qd,
    sg02ad,
    sg03ad,
    sg03bd,
)

# The extension lies below this package, so it is handed the modules that word its errors.
_core.serve_drop_in(_arguments, _info)

__all__ = [
    "ab09ad",
    "ab09md",
    "ab09nd",
    "ab13bd",
    "ab13dd",
    "analysis",
    "exceptions",
    "sb02md",
    "sb02mt",
    "sb02od",
    "sb03md",
    "sb03md57",
    "sb03od",
    "sb04md",
    "sb04qd",
    "sg02ad",
    "sg03ad",
    "sg03bd",
    "synthesis",
]
