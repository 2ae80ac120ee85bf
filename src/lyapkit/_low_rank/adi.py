"""The low-rank ADI iteration, in the form that carries a factor w of its residual w wᴴ.

It converges for any stable pencil, dissipative or not. A sparse factorization costs many steps,
so a shift is repeated for as long as that pays, and only one factorization is held at a time.
"""

import math

import numpy as np

from lyapkit._common.magnitudes import Array
from lyapkit._common.progress import Report
from lyapkit._low_rank.factor import Factor
from lyapkit._low_rank.pencil import Pencil
from lyapkit._low_rank.shifts import Projection
from lyapkit._low_rank.sparse import SparseLU
from lyapkit._low_rank.stability import require_stable

# These bound the memory and the time. Lightly damped models take up to eight steps for a column.
RANK_LIMIT = 1000
STEP_LIMIT = 10 * RANK_LIMIT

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


def require_thin(shape: tuple[int, ...]) -> None:
    """Refuse a B of this shape if its own rank can be beyond the limit."""
    if len(shape) == 2 and min(shape) > RANK_LIMIT:
        raise _not_of_low_rank(f"B has shape {shape}, and the rank is limited to {RANK_LIMIT}")


def _not_of_low_rank(cause: str) -> Exception:
    return np.linalg.LinAlgError(
        f"the solution is not of low rank: {cause}. That comes of many inputs, or of many modes "
        "with little or no damping. Try a larger tolerance, fewer columns of B at a time (their "
        "factors can be joined), or lyapchol or dlyapchol if n×n arrays fit in memory"
    )


class Iteration:
    """Reduces the Frobenius norm of the residual to `target`."""

    def __init__(self, pencil: Pencil, b: Array, target: float, report: Report) -> None:
        self._pencil, self._w, self._target, self._report = pencil, b, target, report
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
        shift, planned = projection.best_shift(self._factoring_cost(), needed)
        if (lu := self._pencil.shifted_lu(shift)) is None:
            raise self._pencil.unstable(-shift)
        self._entries = max(_LEAST_ENTRIES, lu.nnz / self._pencil.order)
        first, cost, steps, added = self._residual, self._factoring_cost(), 0, 0
        while True:
            before = self._residual
            added += self._step(shift, lu)
            projection.record_step(shift)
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
            raise _not_of_low_rank(f"{self._state()} after {STEP_LIMIT} steps")
        self._steps += 1
        v, scale = lu.solve(self._w), math.sqrt(-2 * shift.real)
        if self._pencil.is_real and shift.imag:
            # Two conjugate steps from one solve, by Benner, Kürschner and Saak (2013).
            ratio, scale = shift.real / shift.imag, math.sqrt(2) * scale
            blocks = [scale * (v.real + ratio * v.imag), scale * math.hypot(ratio, 1) * v.imag]
        else:
            blocks = [scale * v]
        self._w = self._w + scale * self._pencil.times_e(blocks[0])
        self._residual = _gram_norm(self._w)
        if not math.isfinite(self._residual):
            raise self._diverged()
        count: int = len(blocks) * v.shape[1]
        if not self._factor.has_room(count):
            self._compress(_EARLY_ALLOWANCE * self._target)
            self._factor.make_room(count)
        for block in blocks:
            self._factor.append(block)
        if self._report is not None:
            done = math.log(self._first / max(self._residual, self._target))
            self._report(max(0, done / math.log(self._first / self._target)))
        return count

    def _compress(self, allowance: float) -> None:
        self._factor.compress(allowance)
        if self._factor.columns.shape[1] > RANK_LIMIT and self._residual > self._target:
            raise _not_of_low_rank(f"{self._state()} with more than {RANK_LIMIT} columns")

    def _state(self) -> str:
        return f"the relative residual is still {self._residual / self._first:.1e}"

    def _diverged(self) -> Exception:
        return np.linalg.LinAlgError(
            f"the iteration diverges: {self._pencil.subject} is unstable, or too far from normal "
            "for float64. Check its least stable eigenvalues, and the units of the states"
        )


def _gram_norm(w: Array) -> float:
    return float(np.linalg.norm(w.conj().T @ w))
