"""Fast dense Lyapunov and Sylvester solvers. `lyapkit.slycot` is a drop-in for slycot's."""

from lyapkit import _core, scipy, slycot
from lyapkit._config import show_config
from lyapkit._patching import patch, unpatch
from lyapkit._plain.diagnosis import Diagnosis, diagnose
from lyapkit._plain.errors import IllConditionedWarning, SingularEquationError, UnstableError
from lyapkit._plain.factorization import Factorization, factorize
from lyapkit._plain.solvers import dlyap, dlyapchol, dsylvester, lyap, lyapchol, sylvester
from lyapkit._plain.systems import gramians, h2norm, hankel_singular_values

__version__: str = _core.VERSION

__all__ = [
    "Diagnosis",
    "Factorization",
    "IllConditionedWarning",
    "SingularEquationError",
    "UnstableError",
    "diagnose",
    "dlyap",
    "dlyapchol",
    "dsylvester",
    "factorize",
    "gramians",
    "h2norm",
    "hankel_singular_values",
    "lyap",
    "lyapchol",
    "patch",
    "scipy",
    "show_config",
    "slycot",
    "sylvester",
    "unpatch",
]
