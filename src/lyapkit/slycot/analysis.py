"""The model reduction and the norms of `slycot.analysis`."""

from lyapkit.slycot._systems.norms import ab13bd, ab13dd
from lyapkit.slycot._systems.reduction import ab09ad, ab09md, ab09nd

__all__ = ["ab09ad", "ab09md", "ab09nd", "ab13bd", "ab13dd"]
