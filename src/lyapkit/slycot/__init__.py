"""A drop-in for slycot's Lyapunov and Sylvester solvers: `from lyapkit import slycot`."""

from lyapkit.slycot import exceptions, synthesis
from lyapkit.slycot.synthesis import sb03md, sb03md57, sb03od, sb04md, sb04qd, sg03ad, sg03bd

__all__ = [
    "exceptions",
    "sb03md",
    "sb03md57",
    "sb03od",
    "sb04md",
    "sb04qd",
    "sg03ad",
    "sg03bd",
    "synthesis",
]
