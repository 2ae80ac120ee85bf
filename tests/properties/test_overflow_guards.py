"""Solutions that pass 1e308 between the leaves of the recursion, where products do the updates.

A = D A₀ D⁻¹ for a tame triangular A₀ and powers of two D, so X = D X₀ D. Residuals are taken in the
units of A₀. There every block of X counts, and one that has missed a rescaling shows.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
import pytest

import lyapkit
from lyapkit import slycot
from lyapkit.slycot.exceptions import SlycotArithmeticError, SlycotResultWarning
from properties.matrices import gaussian
from properties.runs import observe
from properties.wide import adjoint, narrow, power_of_two
from support.libraries import LEAF_SIZE
from support.residuals import relative_residual

RECURSIVE = max(70, 2 * LEAF_SIZE + 6)
IN_OPENBLAS = 410
FITS, OVERFLOWS = 1022, 1027
"""Binary exponents of the largest entry. Both are above the ceiling that the guards keep."""

shapes = pytest.mark.parametrize(
    ("growth", "n"),
    [
        ("chain", RECURSIVE),
        ("coupling", RECURSIVE),
        pytest.param("coupling", IN_OPENBLAS, marks=pytest.mark.unsanitized("too slow at 410")),
    ],
)
with_and_without_e = pytest.mark.parametrize("has_e", [False, True], ids=["standard", "pencil"])
real_and_complex = pytest.mark.parametrize("is_complex", [False, True], ids=["real", "complex"])


class Side(NamedTuple):
    """A₀, E₀ or None, the exponents of D, and inputs B₀ that are zero wherever D is not 1."""

    a: np.ndarray
    e: np.ndarray | None
    powers: np.ndarray
    b: np.ndarray

    def graded(self, matrix):
        return None if matrix is None else scaled(matrix, self.powers - self.powers.T)


def scaled(matrix, powers):
    return narrow(matrix * power_of_two(powers))


@functools.cache
def side(growth, n, dico, is_complex=False, has_e=False, has_pairs=False):
    rng = np.random.default_rng(n)
    level = (n - 1 - np.arange(n))[:, None] // 2
    a, e = (np.triu(gaussian(rng, (n, n), is_complex)) / (4 * n**0.5) for _ in range(2))
    if growth == "chain":
        a, e = (np.tril(x, 1) / 8 for x in (a, e))
        a += np.eye(n, k=1) * (1 if dico == "C" else 0.5)
        powers = 8 * level
    else:
        powers = 50 * (6 * level // n)
    a += np.eye(n) * (-1 if dico == "C" else 0.5)
    for j in range(0, n - 1, 6) if has_pairs else ():
        a[j + 1, j], a[j + 1, j + 1], e[j : j + 2, j : j + 2] = -a[j, j + 1] / 16, a[j, j], 0
    b = gaussian(rng, (n, 3), is_complex) * (powers == 0)
    return Side(a, np.eye(n) + e if has_e else None, powers, b)


def flipped(matrix):
    """With this for A, the transposed equation has the solution in reverse order."""
    return None if matrix is None else adjoint(matrix)[::-1, ::-1]


def shift_to(exponent, tame, powers):
    """The power of two that gives the graded solution this exponent."""
    largest = (np.maximum(abs(tame.real), abs(tame.imag)) * power_of_two(powers)).max()
    return exponent - int(np.frexp(largest)[1])


def check_lyapunov(this, dico, x):
    a, e = this.a, 1.0 if this.e is None else this.e
    pairs = [(1.0, a, e), (1.0, e, a)] if dico == "C" else [(1.0, a, a), (-1.0, e, e)]
    terms = [sign * np.dot(np.dot(left, x), np.conj(right).T) for sign, left, right in pairs]
    assert relative_residual(*([term] for term in terms), [this.b @ adjoint(this.b)]) < 1e-14


class Graded:
    """One Lyapunov equation in the units of D, for its solution or for a factor of that."""

    def __init__(self, this, dico, trans, is_factor):
        self.side, self.dico, self.is_factor = this, dico, is_factor
        self.order = slice(None, None, -1 if trans else 1)
        self.trans = trans
        self.a, self.e = (flipped(x) if trans else x for x in map(this.graded, (this.a, this.e)))
        self.solve = [[lyapkit.lyap, lyapkit.dlyap], [lyapkit.lyapchol, lyapkit.dlyapchol]][
            is_factor
        ][dico == "D"]
        self.powers = this.powers.T[:, self.order]
        if not is_factor:
            self.powers = self.powers + self.powers.T
        b = this.b[self.order]
        self.right = (adjoint(b) if trans else b) if is_factor else b @ adjoint(b)
        a, e = (flipped(x) if trans else x for x in (this.a, this.e))
        self.tame = self.solve(a, self.right, E=e, trans=trans)

    def shift_to(self, exponent):
        return shift_to(exponent, self.tame, self.powers)

    def check(self, result, shift):
        x = scaled(result, -self.powers - shift)
        x = adjoint(x) @ x if self.is_factor else x
        check_lyapunov(self.side, self.dico, x[self.order, self.order])


def check_warnings(outcome, growth, category):
    """A huge coupling makes every pivot small beside the norm."""
    assert all(isinstance(each, category) and growth == "coupling" for each in outcome.warnings)


@shapes
@real_and_complex
@with_and_without_e
@pytest.mark.parametrize("is_factor", [False, True], ids=["solution", "factor"])
def test_plain_lyapunov(is_factor, has_e, is_complex, growth, n, dico):
    this = side(growth, n, dico, is_complex, has_e)
    for trans in (False, True) if n == RECURSIVE else (has_e,):
        equation = Graded(this, dico, trans, is_factor)
        for exponent in (FITS, OVERFLOWS):
            shift = equation.shift_to(exponent)
            right = scaled(equation.right, shift)
            outcome = observe(
                equation.solve, equation.a, right, E=equation.e, trans=trans, balance=False
            )
            check_warnings(outcome, growth, lyapkit.IllConditionedWarning)
            if exponent == FITS:
                assert outcome.error is None
                equation.check(outcome.result, shift)
            else:
                assert type(outcome.error) is OverflowError


def call_slycot(equation, right):
    """The outcome, and where its result has the solution. The scale follows that."""
    a, e, dico, n = equation.a, equation.e, equation.dico, len(equation.a)
    basis, trans = np.eye(n), "N" if equation.trans else "T"
    if equation.is_factor and e is None:
        return observe(slycot.sb03od, n, 3, a, basis, right, dico, "F", trans), 0
    if equation.is_factor:
        return observe(slycot.sg03bd, n, 3, a, e, basis, basis, right, dico, "F", trans), 0
    if e is None:
        return observe(slycot.sb03md57, a, basis, -right, dico, "X", "F", trans), 2
    return observe(slycot.sg03ad, dico, "X", "F", trans, "U", n, a, e, basis, basis, -right), 4


@shapes
@with_and_without_e
@pytest.mark.parametrize("is_factor", [False, True], ids=["solution", "factor"])
def test_scale_of_the_drop_in(is_factor, has_e, growth, n, dico):
    this = side(growth, n, dico, has_e=has_e, has_pairs=True)
    for trans in (False, True) if n == RECURSIVE else (not has_e,):
        equation = Graded(this, dico, trans, is_factor)
        for exponent in (990, 1090) if n == RECURSIVE else (1090,):
            shift = equation.shift_to(exponent)
            outcome, place = call_slycot(equation, scaled(equation.right, shift))
            assert outcome.error is None
            check_warnings(outcome, growth, SlycotResultWarning)
            result, scale = outcome.result[place : place + 2]
            assert math.frexp(scale)[0] == 0.5
            assert (scale == 1) == (exponent < FITS)
            result = result.T if is_factor and not trans else result
            equation.check(result, shift + int(math.log2(scale)))


def check_sylvester(solve, left, right, dico, overflow_error, growth):
    c = left.b @ adjoint(right.b)
    a, b, powers = left.a, adjoint(right.a), left.powers + right.powers.T
    tame = solve(a, b, c)
    for exponent in (FITS, OVERFLOWS):
        shift = shift_to(exponent, tame, powers)
        outcome = observe(solve, left.graded(a), adjoint(right.graded(right.a)), scaled(c, shift))
        check_warnings(outcome, growth, lyapkit.IllConditionedWarning)
        if exponent == FITS:
            assert outcome.error is None
            x = scaled(outcome.result, -powers - shift)
            terms = ([a @ x], [x @ b]) if dico == "C" else ([a @ x @ b], [-x])
            assert relative_residual(*terms, [c]) < 1e-14
        else:
            assert type(outcome.error) is overflow_error
            assert "too large" in str(outcome.error)


@shapes
@real_and_complex
def test_plain_sylvester(is_complex, growth, n, dico):
    solve = functools.partial(
        lyapkit.sylvester if dico == "C" else lyapkit.dsylvester, balance=False
    )
    left, right = (side(growth, order, dico, is_complex) for order in (n, n + 10))
    check_sylvester(solve, left, right, dico, OverflowError, growth)


@pytest.mark.parametrize(("n", "m"), [(RECURSIVE, RECURSIVE + 10), (RECURSIVE, 6), (6, RECURSIVE)])
def test_sylvester_of_the_drop_in(n, m, dico):
    def solve(a, b, c):
        return slycot.sb04md(n, m, a, b, -c) if dico == "C" else slycot.sb04qd(n, m, -a, b, c)

    left, right = (side("chain", order, dico) for order in (n, m))
    check_sylvester(solve, left, right, dico, SlycotArithmeticError, "chain")
