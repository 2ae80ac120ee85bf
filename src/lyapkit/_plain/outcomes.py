"""Turns the status of one equation into an exception, or a warning."""

import sys
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lyapkit._plain.errors import IllConditionedWarning, SingularEquationError, UnstableError
from lyapkit._plain.forms import IN_DOUBT, NO_CONVERGENCE, OUTGROWN, OVERFLOW, UNEVEN, UNSTABLE
from lyapkit._spectrum import Spectrum, least_stable, nearest_pair, show_eigenvalue


class Equation(NamedTuple):
    """`other` is the spectrum of a Sylvester equation's B."""

    spectrum: Spectrum
    other: Spectrum | None
    discrete: bool
    has_e: bool
    needs_stability: bool

    @property
    def subject(self) -> str:
        return "the pencil (A, E)" if self.has_e else "A"


def place(index: tuple[int, ...]) -> str:
    return f" at index {index[0] if len(index) == 1 else index}" if index else ""


def _describe_pair(equation: Equation, first: complex, second: complex) -> str:
    if np.isnan(first) or np.isnan(second):
        return "A - sE has no inverse for any s"
    one, two = show_eigenvalue(first), show_eigenvalue(second)
    if equation.other:
        relation = "have the product 1" if equation.discrete else "add up to 0"
        return f"the eigenvalues {one} of A and {two} of B {relation}"
    relation = "x conj(y) = 1" if equation.discrete else "x + conj(y) = 0"
    cause = "E is singular, and " if np.isinf(first) or np.isinf(second) else ""
    return f"{cause}the eigenvalues x = {one} and y = {two} of {equation.subject} give {relation}"


def judge(status: int, index: tuple[int, ...], examine: Callable[[], Equation]) -> str:
    """Raise what the status calls for, or return what to warn of. `examine` costs a reduction."""
    where = place(index)
    if status == NO_CONVERGENCE:
        raise np.linalg.LinAlgError(f"the iteration for the Schur form did not converge{where}")
    if status in (IN_DOUBT, UNEVEN):
        return f"the equation is so unevenly scaled{where} that the result may be inaccurate"
    if status == OUTGROWN:
        return (
            f"the equation is ill conditioned{where}, so the result may be inaccurate: the "
            "solution is so large that its rounding errors outweigh the right-hand side"
        )
    equation = examine()
    first, second, is_singular = nearest_pair(equation.spectrum, equation.other, equation.discrete)
    if equation.needs_stability:
        worst = least_stable(equation.spectrum.eigenvalues(), equation.discrete)
        region = "inside the unit circle" if equation.discrete else "in the open left half-plane"
        cause = f"the eigenvalue {show_eigenvalue(worst)} of {equation.subject} is"
        if status == UNSTABLE or is_singular:
            margin = "" if status == UNSTABLE else " by more than its rounding error"
            cause = f"{cause} not {region}{margin}" if np.isfinite(worst) else "E is singular"
            message = f"{equation.subject} is not stable{where}: {cause}"
            raise UnstableError(message, (worst,), index)
        cause = f"{cause} only just {region}"
    else:
        cause = _describe_pair(equation, first, second)
        if is_singular:
            message = f"the equation is singular{where}: {cause}"
            raise SingularEquationError(message, (first, second), index)
        cause = f"{cause}, or nearly so beside the norms of the matrices"
    if status == OVERFLOW:
        raise OverflowError(f"the solution is too large for float64{where}")
    return f"the equation is nearly singular{where}, so the result may be inaccurate: {cause}"


def warn(message: str) -> None:
    """Warn, pointing at the first frame outside lyapkit."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("lyapkit."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, IllConditionedWarning, stacklevel=level)


def and_others(count: int) -> str:
    return f" (and {count - 1} more in the stack)" if count > 1 else ""
