"""The Lyapunov, Sylvester and Riccati solvers of `slycot.synthesis`."""

from lyapkit.slycot._generalized import sg03ad, sg03bd
from lyapkit.slycot._lyapunov import sb03md, sb03md57, sb03od
from lyapkit.slycot._riccati import sb02md, sb02mt, sb02od, sg02ad
from lyapkit.slycot._sylvester import sb04md, sb04qd

__all__ = [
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
]
