"""The low-rank ADI iteration, in the form that carries a factor w of its residual w wᴴ.

It converges for any stable pencil, dissipative or not. A sparse factorization costs many steps,
so a shift is repeated for as long as that pays, and only one factorization is held at a time.
"""

import math

import numpy as np

from lyapkit._common.magnitudes import Array
from lyapkit._common.progress import Report
from lyapkit._low_rank.budget import NotConverged
from lyapkit._low_rank.factor import Factor
from lyapkit._low_rank.pencil import Pencil
from lyapkit._low_rank.shifts import Projection
from lyapkit._low_rank.sparse import SparseLU
from lyapkit._low_rank.stability import require_stable

# These bound the memory and the time. Lightly damped models take up to eight steps for a column.
RANK_LIMIT = 1000
STEP_LIMIT = 10 * RANK_LIMIT
# A factor of a smaller model may have more columns, within this many entries: any up to order 4096.
ENTRY_LIMIT = 2**24

# The shifts come from the latest columns: at first from those of this many steps, or this many.
_FIRST_STEPS, _FIRST_WIDTH = 8, 24
# The iteration has stalled if the shifts of one projection leave this part of the residual.
_STALLED = 0.5
# A projection says little about a residual that has changed by more than this factor.
_TRUSTED_CHANGE = 1e4
# With k entries in a row of the LU, a solve costs about k for each row and the LU k². Overheads
# make k count as at least this.
_LEAST_ENTRIES = 20
# In those units, what a column costs to compress for each one that Z has. It is dense arithmetic.
_COMPRESSING_COST = 0.25
# A residual this far above the first is close to overflow, once it is squared.
_DIVERGED = 1e100
# The part of the target that a compression may use while the iteration goes on.
_EARLY_ALLOWANCE = 0.01
# The first projections may gain nothing, which is no sign that the work is endless.
_LEAST_DONE = 0.05


def require_thin(shape: tuple[int, ...]) -> None:
    """Refuse a B of this shape if its own rank can be beyond the limit."""
    if len(shape) == 2 and min(shape) > RANK_LIMIT:
        cause = f"B has shape {shape}, and the rank is limited to {RANK_LIMIT}"
        raise _not_of_low_rank(cause, "fewer columns of B at a time (their factors can be joined)")


def _not_of_low_rank(cause: str, remedy: str | None) -> Exception:
    advice = f" Or else give lyap_lowrank or dlyap_lowrank {remedy}" if remedy else ""
    return NotConverged(
        f"the solution is not of low rank: {cause}. That comes of many inputs, or of many modes "
        "with little or no damping. If n×n arrays fit in memory, use lyapchol or dlyapchol, or "
        f"lowrank=False in a function that takes it.{advice}"
    )


class Iteration:
    """Reduces the Frobenius norm of the residual to `target`.

    At the limit of the rank or of the steps, it stops if the residual is `enough`, or else raises.
    """

    def __init__(
        self, pencil: Pencil, b: Array, target: float, report: Report, enough: float = 0
    ) -> None:
        self._pencil, self._w, self._target, self._report = pencil, b, target, report
        self._enough, self._spent_before = enough, pencil.budget.spent
        self._factor = Factor(pencil)
        self._first = self._residual = _gram_norm(b)
        self._entries: float = _LEAST_ENTRIES
        self._steps = 0

    def run(self) -> Array:
        """Z, after a compression that may add as much as the target to the residual."""
        width, has_stalled = max(_FIRST_WIDTH, _FIRST_STEPS * self._w.shape[1]), False
        while self._residual > self._target:
            width, before = min(width, RANK_LIMIT), self._residual
            self._use_projection(width, has_stalled)
            # Lightly damped modes each need a shift of their own, which only a wide space finds.
            has_stalled = self._residual > _STALLED * before
            width *= 2 if has_stalled else 1
            # Convergence may well speed up, so only half of the work at this rate is counted on.
            done, budget = max(self._done(), _LEAST_DONE), self._pencil.budget
            budget.require((budget.spent - self._spent_before) * (1 - done) / done / 2)
        self._compress(self._target)
        return self._factor.columns

    def _use_projection(self, width: int, has_stalled: bool) -> None:
        """Add enough columns to pay for the projection, unless it gets out of date first."""
        projection = Projection(self._pencil, self._factor.columns[:, -width:], self._w)
        if has_stalled:
            require_stable(self._pencil, projection)
        if not self._residual < _DIVERGED * self._first:
            raise self._diverged()
        first, added = self._residual, 0
        while (
            2 * added < width
            and self._target < self._residual < _TRUSTED_CHANGE * first
            and _TRUSTED_CHANGE * projection.predicted_reduction() > 1
        ):
            added += self._use_shift(projection, self._target / first)

    def _use_shift(self, projection: Projection, needed: float) -> int:
        """Take the planned steps, and more while one gains above the average, LU included."""
        best, planned = projection.best_shift(self._factoring_cost(), needed)
        shift = self._pencil.clear_of_deflated(best)
        while (lu := self._pencil.shifted_lu(shift)) is None:
            if not self._pencil.deflated_count:
                raise self._pencil.unstable(-shift)
            shift += shift.real  # it is within rounding of a deflated pole on the boundary
        self._entries = max(_LEAST_ENTRIES, lu.nnz / self._pencil.order)
        first, cost, steps, added = self._residual, self._factoring_cost(), 0, 0
        while True:
            before = self._residual
            added += self._step(shift, lu)
            projection.record_step(best)
            steps += 1
            if not self._target < self._residual < _TRUSTED_CHANGE * first:
                return added
            average = math.log(first / self._residual) / (cost + steps)
            pays = math.log(before / self._residual) > max(average, 0)
            # A steady gain always beats its average, though another shift may gain far more.
            if steps >= planned and (not pays or steps > 2 * cost):
                return added

    def _factoring_cost(self) -> float:
        """In steps. It is modelled and not timed, so that a result can be reproduced."""
        of_column = self._entries + _COMPRESSING_COST * self._factor.columns.shape[1]
        return float(self._entries**2 / (of_column * self._w.shape[1]))

    def _step(self, shift: complex, lu: SparseLU) -> int:
        if self._steps == STEP_LIMIT:
            self._stop(f"after {STEP_LIMIT} steps")
        self._steps += 1
        v, scale = self._pencil.stable_states(lu.solve(self._w)), math.sqrt(-2 * shift.real)
        if self._pencil.is_real and shift.imag:
            # Two conjugate steps from one solve, by Benner, Kürschner and Saak (2013).
            ratio, scale = shift.real / shift.imag, math.sqrt(2) * scale
            blocks = [scale * (v.real + ratio * v.imag), scale * math.hypot(ratio, 1) * v.imag]
        else:
            blocks = [scale * v]
        self._w = self._pencil.stable_inputs(self._w + scale * self._pencil.times_e(blocks[0]))
        self._residual = _gram_norm(self._w)
        if not math.isfinite(self._residual):
            raise self._diverged()
        count: int = len(blocks) * v.shape[1]
        self._pencil.budget.spend_on_solve(lu, count)
        if not self._factor.has_room(count):
            self._compress(_EARLY_ALLOWANCE * self._target)
            self._factor.make_room(count)
        for block in blocks:
            self._factor.append(block)
        if self._report is not None:
            self._report(self._done())
        return count

    def _done(self) -> float:
        """The part of the residual's digits that has been gained."""
        if self._residual <= self._target:
            return 1
        return max(0, math.log(self._first / self._residual) / math.log(self._first / self._target))

    def _compress(self, allowance: float) -> None:
        self._factor.compress(allowance)
        limit = max(RANK_LIMIT, ENTRY_LIMIT // self._pencil.order)
        if self._factor.columns.shape[1] > limit and self._residual > self._target:
            self._stop(f"with more than {limit} columns")

    def _stop(self, limit: str) -> None:
        if self._residual > self._enough:
            left = self._residual / self._first
            # The iteration aims at a part of the tolerance, and its path depends a little on that.
            reached = 10.0 ** math.ceil(math.log10(10 * left))
            remedy = f"a larger tolerance, tolerance={reached:.0e}" if reached < 1 else None
            raise _not_of_low_rank(f"the relative residual is still {left:.1e} {limit}", remedy)
        self._target = self._enough

    def _diverged(self) -> Exception:
        return NotConverged(
            f"the iteration diverges: {self._pencil.subject} is unstable, or too far from normal "
            "for float64. Check its least stable eigenvalues, and the units of the states"
        )


def _gram_norm(w: Array) -> float:
    return float(np.linalg.norm(w.conj().T @ w))
