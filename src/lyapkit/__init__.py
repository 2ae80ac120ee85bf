"""Fast dense Lyapunov solvers. `lyapkit.slycot` is a drop-in for slycot's."""

from lyapkit import slycot
from lyapkit._config import show_config

__all__ = ["show_config", "slycot"]
