"""Takes X or U from the Python API, where a routine's own Schur form is not good enough."""

from typing import Any, TypeVar

import numpy as np

from lyapkit._accuracy.driver import solve
from lyapkit._accuracy.verdict import collecting
from lyapkit._common.errors import SingularEquationError, UnstableError
from lyapkit._common.magnitudes import Array
from lyapkit._equations.cholesky import dlyapchol, lyapchol
from lyapkit._equations.lyapunov import dlyap, lyap
from lyapkit._equations.sylvester import SylvesterEquation
from lyapkit.slycot._info import Given, Status

_Results = TypeVar("_Results")

# Where the solution stands among the results. The scale factor follows it.
_PLACES = {"sb03md": 2, "sg03ad": 4, "sb03od": 0, "sg03bd": 0}


def _checked(status: Status, given: Given) -> Array:
    a, second, rhs, transposed, _ = given
    discrete = status.discrete
    if status.routine in ("sb04md", "sb04qd") and second is not None:
        a, c = (-a, rhs) if discrete else (a, -rhs)
        return solve(SylvesterEquation(a=a, b=second, c=c, discrete=discrete))
    if status.routine in ("sb03md", "sg03ad"):
        return (dlyap if discrete else lyap)(a, rhs, E=second, trans=not transposed)
    factor = dlyapchol if discrete else lyapchol
    if not transposed:
        return factor(a, rhs, E=second, trans=True)
    # With the states in reverse order, Rᵀ R becomes U Uᵀ.
    r = factor(a[::-1, ::-1], rhs[::-1], E=None if second is None else second[::-1, ::-1])
    return np.asfortranarray(r[::-1, ::-1].T)


def _nearly_singular(status: Status) -> int:
    if status.routine == "sg03ad":
        return 3 if status.discrete else 4
    return 1 if status.routine in ("sb03od", "sg03bd") else len(status.eigenvalues) + 1


def solve_again(results: _Results, status: Status) -> tuple[_Results, Status | None]:
    """The results to return, and the status to report if any is left."""
    if status.given is None:
        return results, status
    try:
        with collecting() as findings:
            solution = _checked(status, status.given)
    except (SingularEquationError, UnstableError) as error:
        if status.info:
            return results, status
        return results, status._replace(info=_nearly_singular(status), finding=str(error))
    except (np.linalg.LinAlgError, OverflowError):  # only the routine has a scale factor
        return results, status if status.info or status.scale_underflowed else None
    revised: Any = results
    if status.routine not in _PLACES:
        revised = solution
    elif status.given.wants_solution:
        place = _PLACES[status.routine]
        revised = (*revised[:place], solution, 1.0, *revised[place + 2 :])
    if findings:
        return revised, status._replace(info=_nearly_singular(status), finding=findings[0])
    return revised, None
