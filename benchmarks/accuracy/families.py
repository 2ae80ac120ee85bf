"""Equations AXE' + EXA' + Q = 0 or AXA' - EXE' + Q = 0, in families from easy to hopeless."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from support import exact
from support.problems import generator, stable_matrix, symmetric

Matrix = NDArray[np.float64]

ORDER = 10
STEPS = 25


class Equation(NamedTuple):
    """Errors are measured in `weights` * X."""

    a: Matrix
    e: Matrix | None
    q: Matrix
    dico: str
    weights: Matrix | float = 1.0


class Family(NamedTuple):
    group: str
    name: str
    parameter: str
    values: Matrix
    equation: Callable[[float], Equation]


def _transposed(problem: exact.Exact) -> Equation:
    return Equation(problem.a.T, None, problem.b.T @ problem.b, problem.dico)


def _diagonal(dico: str, r: float) -> Equation:
    family = exact.continuous_diagonal if dico == "C" else exact.discrete_diagonal
    return _transposed(family(ORDER, r, r))


def _jordan(bits: float) -> Equation:
    return _transposed(exact.continuous_jordan(ORDER, -(2.0**-bits)))


def _all_ones(dico: str, t: float) -> Equation:
    a, e, y = exact.pencil_with_all_ones(dico, ORDER, t)
    return Equation(a.T, e.T, -y, dico)


def _mixed_units(dico: str, structure: str | None, bits: float) -> Equation:
    """A well conditioned model, whose states have units from 2**-bits to 2**bits."""
    rng = generator("units", bits)
    units = np.exp2(rng.permutation(np.linspace(-bits, bits, ORDER)))
    a, e = stable_matrix(ORDER, dico), None
    if structure == "tridiagonal":
        a = np.eye(ORDER, k=1) + np.eye(ORDER, k=-1) - 2.5 * np.eye(ORDER)
    elif structure == "dense E":
        e = np.eye(ORDER) + rng.standard_normal((ORDER, ORDER)) / 20
    elif structure == "diagonal E":
        e = np.diag(rng.uniform(1, 2, ORDER))
    ratios, products = np.outer(units, 1 / units), np.outer(units, units)
    a, e = (a * ratios, None) if e is None else (e @ a * ratios, e * ratios)
    return Equation(a, e, symmetric(ORDER) * products, dico, 1 / products)


def _near_boundary(dico: str, digits: float) -> Equation:
    """One eigenvalue lies 10**-digits inside the stability boundary."""
    rng = generator("boundary", digits)
    basis, coupling = rng.standard_normal((2, ORDER, ORDER))
    basis = np.linalg.qr(basis)[0]
    eigenvalues = (dico == "D") - np.linspace(10.0**-digits, 1.5, ORDER)
    a = basis @ (np.diag(eigenvalues) + np.triu(coupling, 1) / 8) @ basis.T
    return Equation(a, None, np.eye(ORDER), dico)


def _steps(first: float, last: float) -> Matrix:
    return np.linspace(first, last, STEPS)


_PUBLISHED = partial(Family, "CTLEX and DTLEX")
_BOUNDARY = partial(Family, "Boundary", parameter="−log₁₀ gap", values=_steps(1, 16))
_UNITS = partial(Family, "Units", parameter="bits", values=_steps(0, 30))

FAMILIES = [
    _PUBLISHED("CTLEX 4.1", "r = s", _steps(1.1, 5.9), partial(_diagonal, "C")),
    _PUBLISHED("DTLEX 4.1", "r = s", _steps(1.1, 5.9), partial(_diagonal, "D")),
    _PUBLISHED("CTLEX 4.2", "−log₂(−λ)", _steps(0, 6), _jordan),
    _PUBLISHED("CTLEX 4.3", "t", _steps(0, 48), partial(_all_ones, "C")),
    _PUBLISHED("DTLEX 4.3", "t", _steps(0, 48), partial(_all_ones, "D")),
    _BOUNDARY("Boundary, continuous", equation=partial(_near_boundary, "C")),
    _BOUNDARY("Boundary, discrete", equation=partial(_near_boundary, "D")),
    _UNITS("Units, continuous", equation=partial(_mixed_units, "C", None)),
    _UNITS("Units, discrete", equation=partial(_mixed_units, "D", None)),
    _UNITS("Units, dense E", equation=partial(_mixed_units, "C", "dense E")),
    _UNITS("Units, diagonal E", equation=partial(_mixed_units, "C", "diagonal E")),
    _UNITS("Units, tridiagonal A", equation=partial(_mixed_units, "C", "tridiagonal")),
]
