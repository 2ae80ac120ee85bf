"""Runs each solver on an equation, and measures its error and the bound of `diagnose`."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.linalg
import slycot
from families import Equation, Matrix

import lyapkit
from support.oracles import StoredSolution, stored_solution


class Outcome(NamedTuple):
    """The figures are None if the solver raised, or returned Inf or NaN."""

    has_warned: bool
    error: float | None = None
    error_as_given: float | None = None
    bound: float | None = None


class Trial(NamedTuple):
    """A solver that does not take the equation has no outcome."""

    value: float
    condition: float
    outcomes: dict[str, Outcome]


def _lyapkit(equation: Equation, refine: bool = False) -> Matrix:
    solve = lyapkit.lyap if equation.dico == "C" else lyapkit.dlyap
    return solve(equation.a, equation.q, E=equation.e, refine=refine)


def _slycot(equation: Equation) -> Matrix:
    a, e, q, dico, _ = equation
    a, n = a.copy(), len(a)
    if e is None:
        x, scale = slycot.sb03md57(a, C=-q, dico=dico, trana="T")[2:4]
    else:
        arrays = a, e.copy(), *np.zeros((2, n, n)), -q
        ldwork = 2 * n * n + 8 * n + 16  # slycot refuses its own default
        x, scale = slycot.sg03ad(dico, "X", "N", "T", "U", n, *arrays, ldwork=ldwork)[4:6]
    return x / scale


def _scipy(equation: Equation) -> Matrix:
    if equation.dico == "C":
        return scipy.linalg.solve_continuous_lyapunov(equation.a, -equation.q)
    return scipy.linalg.solve_discrete_lyapunov(equation.a, equation.q)


OURS, REFINED, SLYCOT, SCIPY = "lyapkit", "refine=True", "slycot", "SciPy"
SOLVERS = {OURS: _lyapkit, REFINED: partial(_lyapkit, refine=True), SLYCOT: _slycot, SCIPY: _scipy}


def _diagnose(equation: Equation, x: Matrix) -> lyapkit.Diagnosis:
    return lyapkit.diagnose(equation.a, equation.q, x, E=equation.e, discrete=equation.dico == "D")


def _outcome(
    solve: Callable[[Equation], Matrix], equation: Equation, solution: StoredSolution
) -> Outcome:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            x = solve(equation)
        except (slycot.exceptions.SlycotError, np.linalg.LinAlgError, OverflowError):
            x = None
    if x is None or not np.isfinite(x).all():
        return Outcome(bool(caught))
    errors = solution.error(x, equation.weights), solution.error(x)
    return Outcome(bool(caught), *errors, _diagnose(equation, x).error_bound)


def run_trial(value: float, equation: Equation) -> Trial:
    solution = stored_solution(equation.a, equation.e, equation.q, dico=equation.dico)
    outcomes = {
        name: _outcome(solve, equation, solution)
        for name, solve in SOLVERS.items()
        if name != SCIPY or equation.e is None
    }
    return Trial(value, _diagnose(equation, solution.high).condition, outcomes)
