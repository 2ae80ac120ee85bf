"""A stable system and the factors of its Gramians, in units that spare their product.

The Hankel singular values and the H2 norm do not depend on the units of the states. But rounding
errors in the factors are even in the units of the Schur form, and A alone does not always show the
best ones. The diagonals of the two Gramians do: they should be alike.
"""

import contextlib

import numpy as np

from lyapkit._magnitudes import Array, larger_parts, shifted, top_power
from lyapkit._plain import forms, outcomes, solving, stacks
from lyapkit._plain.factorization import Factorization
from lyapkit._plain.progress import Report, part
from lyapkit._plain.strips import matmul

# In bits: the loss to poor units that calls for another reduction, and how far that may enlarge A.
_TOLERATED_LOSS, _TOLERATED_GROWTH = 10, 2
_SAME_UNITS = 2
_MOST_RESCALINGS = 6
_WIDEST = 450


def product(left: Array, right: Array) -> tuple[Array, int]:
    """left @ right over a power of two, for which the largest term of any entry is near 1."""
    columns, rows = (larger_parts(x).max(axis=0, initial=0) for x in (left, right.T))
    inner = np.frexp(columns)[1]
    power = top_power((rows * (columns > 0), inner))
    with np.errstate(under="ignore"):
        right = shifted(right * (columns > 0)[:, None], inner[:, None] - power)
        return matmul(shifted(left, -inner), right), power


def _column_powers(matrix: Array) -> Array:
    """The logarithms of the columns' largest entries, which are -inf for zeros."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.log2(larger_parts(matrix).max(0, initial=0)))


class System:
    """A factor comes over a power of two, which keeps it in range whatever the units are."""

    def __init__(
        self,
        a: Array,
        b: Array,
        c: Array,
        e: Array | None,
        discrete: bool,
        balance: bool,
        report: Report,
    ) -> None:
        self._a, self.b, self.c, self._e, self.discrete = a, b, c, e, discrete
        self._balance, self._report = balance, report
        self._is_trial = False
        self._doubt: str | None = None
        # Not cached_property, which in Python 3.11 makes all threads wait for one another.
        self._r: tuple[Array, int] | None = None
        self._l: tuple[Array, int] | None = None
        self.factorization = Factorization(
            a, E=e, discrete=discrete, balance=balance, progress=part(report, 0, 0.7)
        )

    def _factor(self, rhs: Array, trans: bool, report: Report) -> tuple[Array, int]:
        of_e = 0 if self._e is None else top_power((self._e, 0))
        of_operator = of_e + (of_e if self.discrete else top_power((self._a, 0)))
        power = top_power((rhs, 0)) - of_operator // 4
        with np.errstate(under="ignore"):
            rhs = shifted(rhs, -power)
        # The units are chosen here, for both factors at once, unless a solve fails in these.
        problem = self.factorization._problem("factor", rhs, "B", trans)
        factor, status = stacks.run(problem._replace(balance=False), report)
        if status is None:
            return factor, power
        if self._is_trial:
            raise np.linalg.LinAlgError("the new units are no better")
        if status != forms.IN_DOUBT and self._balance:
            status += forms.UNEVEN
        self._doubt = solving.mend(problem, status, factor, report) or self._doubt
        return factor, power

    @property
    def controllability(self) -> tuple[Array, int]:
        """R with P = Rᴴ R."""
        if self._r is None:
            self._r = self._factor(self.b, False, part(self._report, 0.7, 0.85))
        return self._r

    @property
    def observability(self) -> tuple[Array, int]:
        """L with Eᴴ Q E = Lᴴ L."""
        if self._l is None:
            factor, power = self._factor(self.c, True, part(self._report, 0.85, 1))
            factor, of_e = (factor, 0) if self._e is None else product(factor, self._e)
            self._l = factor, power + of_e
        return self._l

    def warn_if_in_doubt(self) -> None:
        if self._doubt:
            outcomes.warn(self._doubt)

    def in_good_units(self, *, for_outputs: bool = False) -> "System":
        """Itself, or a rescaled one. `for_outputs` says that only C Rᴴ is to be accurate."""
        system = self
        # A system that fails in other units keeps the ones that it has.
        with contextlib.suppress(np.linalg.LinAlgError, ArithmeticError):
            for _ in range(_MOST_RESCALINGS if self._balance else 0):
                if for_outputs and not system._loss(system.c) > _TOLERATED_LOSS:
                    break
                rescaled = system._rescaled()
                if rescaled is None:
                    break
                system = rescaled
        return system

    @property
    def _units(self) -> Array:
        return self.factorization._form.powers()[len(self._a) :]

    def _loss(self, left: Array) -> float:
        """By how many bits the errors of left Rᴴ exceed what the best units would give."""
        of_r, of_left = _column_powers(self.controllability[0]), _column_powers(left)
        least = (of_r + of_left).max(initial=-np.inf)
        if least == -np.inf:
            return 0.0
        return float((of_r - self._units).max() + (of_left + self._units).max() - least)

    def _scaling(self, units: Array) -> tuple[Array, Array]:
        """The powers for the rows and the columns of A, with states in these units."""
        columns = np.rint(units).astype(int)
        if self._e is None:
            return -columns, columns
        with np.errstate(over="ignore", under="ignore"):
            rows = _column_powers(shifted(self._e, columns - columns.max()).T)
        rows = np.ceil(np.nan_to_num(rows, neginf=0, posinf=0)).astype(int)
        return -rows - columns.max(), columns

    def _size(self, units: Array) -> int:
        return top_power((self._a, np.add.outer(*self._scaling(units))))

    def _rescaled(self) -> "System | None":
        if not self._loss(self.observability[0]) > _TOLERATED_LOSS:
            return None
        factors = self.controllability[0], self.observability[0]
        with np.errstate(invalid="ignore"):
            change = np.subtract(*map(_column_powers, factors)) / 2 - self._units
        is_known = np.isfinite(change)
        change = np.where(is_known, change - np.median(change[is_known]), 0)
        if np.ptp(change) <= _SAME_UNITS:
            return None
        for units in (self._units + change, self._units + change / 2):
            if (
                np.ptp(units) < _WIDEST
                and self._size(units) <= self._size(self._units) + _TOLERATED_GROWTH
            ):
                return self._in_units(units)
        return None

    def _in_units(self, units: Array) -> "System":
        rows, columns = self._scaling(units)
        both = np.add.outer(rows, columns)
        with np.errstate(all="raise"):
            a, b, c = (
                shifted(self._a, both),
                shifted(self.b, rows[:, None]),
                shifted(self.c, columns),
            )
            e = None if self._e is None else shifted(self._e, both)
        system = System(a, b, c, e, self.discrete, False, self._report)
        system._is_trial = True
        system.controllability, system.observability  # noqa: B018 (a failure must show now)
        return system
