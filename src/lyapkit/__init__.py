"""Fast Lyapunov, Sylvester and Riccati solvers. `lyapkit.slycot` is a drop-in for slycot's."""

from lyapkit import _core, _old_names, scipy, slycot  # noqa: F401
from lyapkit._common.errors import (
    IllConditionedWarning,
    NoSolutionError,
    SingularEquationError,
    UnstableError,
)
from lyapkit._config import show_config
from lyapkit._diagnosis.diagnosis import Diagnosis, diagnose
from lyapkit._equations.cholesky import dlyapchol, lyapchol
from lyapkit._equations.factorization import Factorization, factorize
from lyapkit._equations.lyapunov import dlyap, lyap
from lyapkit._equations.riccati import care, dare
from lyapkit._equations.riccati_equation import RiccatiSolution
from lyapkit._equations.sylvester import dsylvester, sylvester
from lyapkit._low_rank.functions import dlyap_lowrank, lyap_lowrank
from lyapkit._patching import patch, unpatch
from lyapkit._systems.functions import gramians, h2norm, hankel_singular_values, hinfnorm, linfnorm
from lyapkit._systems.reduction.function import ReducedModel, balanced_truncation

__version__: str = _core.VERSION

__all__ = [
    "Diagnosis",
    "Factorization",
    "IllConditionedWarning",
    "NoSolutionError",
    "ReducedModel",
    "RiccatiSolution",
    "SingularEquationError",
    "UnstableError",
    "balanced_truncation",
    "care",
    "dare",
    "diagnose",
    "dlyap",
    "dlyap_lowrank",
    "dlyapchol",
    "dsylvester",
    "factorize",
    "gramians",
    "h2norm",
    "hankel_singular_values",
    "hinfnorm",
    "linfnorm",
    "lyap",
    "lyap_lowrank",
    "lyapchol",
    "patch",
    "scipy",
    "show_config",
    "slycot",
    "sylvester",
    "unpatch",
]
