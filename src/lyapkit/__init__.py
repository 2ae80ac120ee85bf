"""Fast dense Lyapunov solvers. `lyapkit.slycot` is a drop-in for slycot's."""

from lyapkit import slycot

__all__ = ["slycot"]
