"""A drop-in for slycot's Lyapunov solvers: `from lyapkit import slycot`."""

from lyapkit.slycot import exceptions, synthesis
from lyapkit.slycot.synthesis import sb03md, sb03md57, sb03od

__all__ = ["exceptions", "sb03md", "sb03md57", "sb03od", "synthesis"]
