"""Units for the equations and the states of a stack of models, as powers of two.

Units have the shape (models, 2, order): what divides each equation, and each state. A Sylvester
equation counts as a block of the Lyapunov equation of diag(A, Bᵀ).
"""

from typing import NamedTuple

import numpy as np

from lyapkit._magnitudes import Array, larger_parts, shifted
from lyapkit._plain import forms
from lyapkit._plain.problem import Problem
from lyapkit._plain.terms import without_adjoint

# In bits. Zero has the first as its exponent, and no two other numbers are as far apart as _RANGE.
ZERO, _RANGE = -(2**20), 4096
_MOST_SWEEPS = 12


def _exponents(array: Array) -> Array:
    fractions, exponents = np.frexp(larger_parts(array) if np.iscomplexobj(array) else array)
    exponents[fractions == 0] = ZERO
    return np.asarray(exponents)


def _sums(rows: Array, columns: Array) -> Array:
    return np.asarray(rows[:, :, None] + columns[:, None, :])


def sizes_in(action: str, matrix: Array, shift: Array) -> Array:
    """The sizes of the lines of Q or X, or of the rows of a factor, multiplied by 2**shift."""
    if action == "factor":
        return np.asarray(_exponents(larger_parts(matrix).max(-1, initial=0)) + shift)
    powers = _exponents(matrix)
    if action == "sylvester":
        block, n = powers, powers.shape[1]
        powers = np.full((*shift.shape, shift.shape[1]), ZERO, np.intc)
        powers[:, :n, n:] = block
    powers = np.maximum(powers, powers.swapaxes(1, 2)) + _sums(shift, shift)
    tops, sizes = powers.max(-1), powers.diagonal(0, 1, 2) // 2
    is_empty = tops < ZERO // 2

    def excess() -> Array:
        bits = (powers - sizes[:, None, :]).max(-1) - sizes
        return np.where(is_empty | (abs(bits) <= 2), 0, bits)

    # The diagonal of a definite matrix is the answer. Others take the sweeps of Ruiz (2001), from
    # above, so that no size outgrows the largest entry.
    is_indefinite = excess().any(-1, keepdims=True)
    sizes = np.where(is_indefinite, tops.max(-1, keepdims=True) // 2, sizes)
    for _ in range(_MOST_SWEEPS * is_indefinite.any()):
        if not (bits := excess()).any():
            break
        sizes += bits // 2
    return np.where(is_empty, ZERO, sizes)


class Models(NamedTuple):
    """A problem whose operands are stacks of one length, and which is not `adjoint`."""

    problem: Problem
    balanced: Array
    # The exponent of A over E in the balanced units, for each equation.
    rates: Array
    # By how many bits each state bounds the unit of each equation from below.
    couplings: Array
    # The units of the equations that the right-hand side alone would call for.
    drives: Array
    # By how many bits the search may leave the balanced units.
    depths: Array

    def take(self, which: Array) -> "Models":
        a, e, rhs = self._operands
        problem = self.problem._replace(a=a[which], e=e if e is None else e[which], rhs=rhs[which])
        return Models(problem, *(x[which] for x in self[1:]))

    @property
    def _operands(self) -> tuple[Array, Array | None, Array]:
        assert self.problem.a is not None
        return self.problem.a, self.problem.e, self.problem.rhs

    @property
    def is_pencil(self) -> bool:
        return self.problem.e is not None and self.problem.action != "sylvester"

    @property
    def has_drive(self) -> Array:
        return self.drives > ZERO // 2

    def _sides(self, powers: Array) -> tuple[Array, Array]:
        """Those for the rows and those for the columns of Q or X."""
        n = self.problem.rhs.shape[1]
        return powers[:, :n], powers[:, n if self.problem.action == "sylvester" else 0 :]

    def rescaled(self, x: Array, shift: Array) -> Array:
        """The solution with its states multiplied by 2**shift."""
        if self.problem.action == "factor":
            return shifted(x, shift[:, None, :])
        return shifted(x, _sums(*self._sides(shift)))

    def in_units(self, units: Array) -> Problem:
        """A continuous equation also gets a unit of time, which keeps its terms in range."""
        (a, e, rhs), rows, states = self._operands, units[:, 0], units[:, 1]
        half_time = self.rates[:, :1] // 2 * (not self.problem.discrete)
        n = a.shape[1]
        a = shifted(a, _sums(-rows[:, :n] - 2 * half_time, states[:, :n]))
        if e is not None and self.is_pencil:
            e = shifted(e, _sums(-rows, states))
        elif e is not None:
            e = shifted(e, _sums(states[:, n:], -rows[:, n:] - 2 * half_time))
        if self.problem.action == "factor":
            rhs = shifted(rhs, (-rows - half_time)[:, :, None])
        else:
            rhs = self.rescaled(rhs, -rows - half_time)
        return self.problem._replace(a=a, e=e, rhs=rhs)

    def _rows_for(self, states: Array) -> Array:
        return np.asarray((self.couplings + states[:, None, :]).max(-1))

    def states_for(self, rows: Array) -> Array:
        return np.asarray((rows[:, :, None] - self.couplings).min(1))

    def covering(self, sizes: Array, least: Array) -> Array:
        """The least units of the equations, from `least` up, that keep A and E as small."""
        if self.is_pencil:
            return np.asarray(np.maximum(self._rows_for(sizes), least))
        sizes = np.maximum(sizes, least)
        rows = self._rows_for(sizes)
        while (is_raised := (rows > sizes).any(0)).any():
            sizes = np.maximum(sizes, rows)
            rows = (self.couplings[:, :, is_raised] + sizes[:, None, is_raised]).max(-1)
        return sizes


def _balanced_units(problem: Problem, form: forms.Form | None, is_complex: bool) -> Array:
    a, e = problem.a, problem.e
    assert a is not None

    def find(a: Array, e: Array | None = None) -> Array:
        return forms.balancing_powers(a, e, is_complex, problem.discrete).reshape(2, -1)

    if form is not None:
        powers = np.broadcast_to(form.powers().reshape(2, -1), (len(a), 2, form.order))
    elif e is None:
        powers = np.array([find(own) for own in a])
    elif problem.action == "sylvester":
        powers = np.array([np.hstack([find(x), find(y)[::-1]]) for x, y in zip(a, e, strict=True)])
    else:
        powers = np.array([find(*own) for own in zip(a, e, strict=True)])
    return np.asarray((powers[:, :: -1 if problem.adjoint else 1] * [[-1], [1]]).astype(np.intc))


def models_of(problem: Problem, form: forms.Form | None, is_complex: bool) -> Models:
    balanced, problem = _balanced_units(problem, form, is_complex), without_adjoint(problem)
    a, e = problem.a, problem.e
    assert a is not None
    n, into_balance = a.shape[1], _sums(-balanced[:, 0], balanced[:, 1])
    drives = sizes_in(problem.action, problem.rhs, -balanced[:, 0]) + balanced[:, 0]
    of_a, of_e = _exponents(a), None if e is None else _exponents(e)
    if problem.action == "sylvester" and of_e is not None:
        both = np.full_like(into_balance, ZERO)
        both[:, :n, :n], both[:, n:, n:] = of_a, of_e.swapaxes(1, 2)
        of_a, of_e = both, None
    rates = np.maximum((of_a + into_balance).max(-1), -_RANGE)
    for side in np.split(rates, [n] if problem.discrete and n < rates.shape[1] else [], axis=1):
        side[...] = side.max(-1, keepdims=True)
    if of_e is not None:
        rates -= np.maximum((of_e + into_balance).max((1, 2)), -_RANGE)[:, None]
        # Balancing may leave a sparse pencil far from its best, which Q then shows.
        as_driven = _sums(-drives, (drives[:, :, None] - of_e).min(1))
        rate = (of_a + as_driven).max((1, 2))[:, None]
        is_known = (drives > ZERO // 2).all(-1, keepdims=True) & (abs(rate) < _RANGE)
        rates = np.where(is_known, np.minimum(rates, rate), rates)
    if problem.discrete:  # A may grow to the size of E
        rates -= np.minimum((rates[:, :1] + rates[:, -1:]) // 2, 0)
    couplings = of_a - rates[:, :, None] - 1
    if of_e is not None:
        couplings = np.maximum(couplings, of_e)
    gain = (rates[:, :1] + rates[:, -1:]) // (2 if problem.discrete else 4)
    depths = np.full((len(a), 1), _RANGE, np.intc)
    return Models(problem, balanced, rates, couplings, drives - gain, depths)
