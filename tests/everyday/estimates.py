"""The errors that the first stage estimates for norms and Hankel values, beside the true ones."""

from typing import NamedTuple

from everyday.references import reference, relative_error
from lyapkit._systems.gramians.h2_norm import H2Norm
from lyapkit._systems.gramians.hankel_values import HankelValues
from lyapkit._systems.reading import read_model

PROBLEMS = {"h2": H2Norm, "hsv": HankelValues}
# Below this, the rounding of the result and of its reference is a large part of the error.
MEASURABLE = 1e-13


class Accepted(NamedTuple):
    name: str
    estimate: float
    error: float

    @property
    def shortfall(self):
        return self.error / max(self.estimate, MEASURABLE)


def accepted(models, result):
    """The results that no later stage looks at. An unstable model's error is infinite."""
    found = []
    for model in models:
        system = read_model(model.a, model.b, model.c, None, model.e, model.discrete)
        value, estimate, status = PROBLEMS[result](model=system).solve(None)
        if not status:
            exact = reference(model).values
            error = relative_error(value, exact[result]) if exact else float("inf")
            found.append(Accepted(model.name, estimate, error))
    return found
