"""State-space forms of transfer functions, without the factors that cancel."""

from lyapkit._systems.transfer_functions.polynomials import from_polynomials
from lyapkit._systems.transfer_functions.sections import from_roots

__all__ = ["from_polynomials", "from_roots"]
