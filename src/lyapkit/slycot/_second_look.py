"""Takes X or U from the checked solve, where a routine's own result is in doubt."""

from typing import Any, TypeVar

import numpy as np

from lyapkit._magnitudes import Array
from lyapkit._plain.errors import SingularEquationError, UnstableError
from lyapkit._plain.problem import Problem
from lyapkit._plain.solving import solve_quietly
from lyapkit._status import Given, Status

_Results = TypeVar("_Results")

# Where the solution stands among the results. The scale factor follows it.
_PLACES = {"sb03md": 2, "sg03ad": 4, "sb03od": 0, "sg03bd": 0}


def _checked(status: Status, given: Given) -> tuple[Array, str | None]:
    a, second, rhs, transposed, _ = given
    modes = status.discrete, not transposed, True
    if status.routine in ("sb04md", "sb04qd"):
        a, rhs = (-a, rhs) if status.discrete else (a, -rhs)
        return solve_quietly(
            Problem("sylvester", a, second, rhs, "C", status.discrete, False, True)
        )
    if status.routine in ("sb03md", "sg03ad"):
        return solve_quietly(Problem("solve", a, second, rhs, "C", *modes))
    if not transposed:
        return solve_quietly(Problem("factor", a, second, rhs, "B", *modes))
    # With the states in reverse order, Rᵀ R becomes U Uᵀ.
    second = None if second is None else second[::-1, ::-1]
    r, doubt = solve_quietly(Problem("factor", a[::-1, ::-1], second, rhs[::-1], "B", *modes))
    return np.asfortranarray(r[::-1, ::-1].T), doubt


def _nearly_singular(status: Status) -> int:
    if status.routine == "sg03ad":
        return 3 if status.discrete else 4
    return 1 if status.routine in ("sb03od", "sg03bd") else len(status.eigenvalues) + 1


def look_again(results: _Results, status: Status) -> tuple[_Results, Status | None]:
    """The results to return, and the status to report if any is left."""
    if status.given is None:
        return results, status
    try:
        solution, doubt = _checked(status, status.given)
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
    return revised, status._replace(info=_nearly_singular(status), finding=doubt) if doubt else None
