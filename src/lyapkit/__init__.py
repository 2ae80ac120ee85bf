"""Fast dense Lyapunov solvers. `lyapkit.slycot` is a drop-in for slycot's."""

from lyapkit import slycot
from lyapkit._config import show_config
from lyapkit._patching import patch, unpatch

__all__ = ["patch", "show_config", "slycot", "unpatch"]
