"""Functions of a large, sparse system, from low-rank factors of its Gramians.

A small residual is not a small error: an output may see only states that are tiny. So each result
is measured against the given matrices, and the iteration goes to a lower residual if need be.
"""

from abc import abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from lyapkit._accuracy import driver, verdict
from lyapkit._accuracy.driver import Problem
from lyapkit._common.errors import UnstableError
from lyapkit._common.magnitudes import (
    EPS,
    Array,
    exponent,
    frobenius_norm,
    largest_gain,
    restored,
    shifted,
)
from lyapkit._common.progress import Report, part
from lyapkit._common.result import Result
from lyapkit._low_rank import gramians
from lyapkit._low_rank.adi import require_thin
from lyapkit._low_rank.budget import Budget, NotConverged
from lyapkit._low_rank.pencil import Pencil
from lyapkit._low_rank.sparse import load_scipy
from lyapkit._systems.reading import Model
from lyapkit._systems.reduction.rounding import checked
from lyapkit._systems.sparse.projection import (
    decoupled,
    dense_response,
    is_output_reached,
    projected,
    projected_pencil,
    sample_points,
    sparse_response,
)
from lyapkit._systems.stable_part import balance_dense
from lyapkit._systems.truncation import Balancing

# The norm of a residual is a sum of squares, so one below this would underflow.
_LEAST_RESIDUAL = 1e-150
# Between the sample points the distance may be larger.
_MARGIN = 10
# The part of the time that the first factors take.
_ITERATING_TIME = 0.7


class _FromFactors(Problem):
    """With `must_search`, the result is given only once no unstable pole can be hidden."""

    first_residual: ClassVar[float]

    model: Model
    pencil: Pencil
    must_search: bool

    @abstractmethod
    def attempt(self, residual: float, report: Report) -> Result:
        """The result from factors with this relative residual."""

    def measure(self, result: Result, report: Report) -> Result:
        """Square the residual, until the result is good or only rounding errors are left."""
        residual = self.first_residual
        while result.status and (residual := residual**2) > _LEAST_RESIDUAL:
            try:
                last, result = result, self.compared(self.attempt(residual, None), result)
            except NotConverged:
                break
            # While there is no correct digit, the error says nothing of the progress.
            if last.error / 10 < result.error < 0.01:
                break
        return result

    def compared(self, result: Result, last: Result) -> Result:
        return min(result, last, key=lambda each: float(each.error))

    def factors(self, residual: float, report: Report) -> tuple[Array, Array]:
        b, c = self.model.b, self.model.c
        return gramians.factors(self.pencil, b, c, residual, part(report, 0, _ITERATING_TIME))


class _H2Norm(_FromFactors):
    """The value is the norm without D."""

    first_residual: ClassVar[float] = 1e-12

    def solve(self, report: Report) -> Result:
        result = self.attempt(self.first_residual, report)
        if self.must_search:
            gramians.require_no_hidden_pole(self.pencil)
        return result

    def attempt(self, residual: float, report: Report) -> Result:
        """‖C Z‖² lacks tr(Lᴴ R L), where R is the residual of Z. The error is that correction."""
        right, left = self.factors(residual, report)
        b, c = (shifted(x, -exponent(x)) for x in self.model[1:3])
        outputs, inputs = frobenius_norm(c @ right), frobenius_norm(left.conj().T @ b)
        if not (size := max(outputs, inputs)):
            error = float(is_output_reached(self.model))
            return Result(0.0, error, self.status_for(error))
        a, e = projected_pencil(self.model, left, right)
        a, e = (shifted(x, self.pencil.power) for x in (a, e + a / 2 if self.model.discrete else e))
        squares = (outputs / size) ** 2, (inputs / size) ** 2
        square = sum(squares) + 2 * float(np.vdot(a / size, e / size).real)
        error = max(abs(square - x) for x in squares) / max(square, *squares) / 2
        # Neither factor has the response from the residual of one to that of the other.
        error += (residual * max(frobenius_norm(right), frobenius_norm(left)) / size) ** 2
        power = self.pencil.power + exponent(self.model.b) + exponent(self.model.c)
        norm = size * np.sqrt(square if square > 0 else max(squares))
        norm = float(restored("the norm is", np.asarray(norm), power))
        return Result(norm, error, self.status_for(error))

    def compared(self, result: Result, last: Result) -> Result:
        """A correction for rounding errors stays, but leaves only about its square."""
        change = abs(result.value - last.value) / (max(result.value, last.value) or 1)
        error = min(result.error, change + result.error**2)
        return Result(result.value, error, self.status_for(error))


class _Parts(NamedTuple):
    kept: Model | None
    stable: Balancing
    warnings: list[str]


class _Balancing(_FromFactors):
    """The value is the `_Parts`: the dense balancing of a projection on the factors.

    The distance from the model to that projection bounds the error of each Hankel value, and adds
    to that of each reduced model.
    """

    # A small Hankel value has an error of up to the square root of the residual.
    first_residual: ClassVar[float] = 1e-18

    may_keep: bool

    def solve(self, report: Report) -> Result:
        return self.attempt(self.first_residual, report)

    def attempt(self, residual: float, report: Report) -> Result:
        model, pencil = self.model, self.pencil
        left, right = self._balanced_bases(residual, report)
        left, right = np.hstack([pencil.left, left]), np.hstack([pencil.right, right])
        kept, rest = decoupled(projected(model, left, right), pencil.deflated_count)
        with verdict.collecting() as messages:
            # The projection may have unstable poles at the level of its error, which are left out.
            spurious, stable = balance_dense(rest, True, None)
        with verdict.collecting():  # it is judged below, against the given model
            stable = checked(spurious, stable, tail=0, room=0)
        stable = stable._replace(system=None, whole=None)
        minimal = stable.truncated(stable.minimal_order())
        distance, size = 0.0, stable.values.max(initial=0)
        for point in sample_points(minimal, kept):
            unstable = dense_response(kept, point)
            given = sparse_response(model, point, pencil.budget)
            gap = largest_gain(given - unstable - dense_response(minimal, point))
            if not point:
                stable = stable._replace(dc_gain=given + model.d)
            distance, size = max(distance, gap), max(size, largest_gain(unstable))
        error = distance / size if distance < size else float(distance > 0)
        stable = stable._replace(uncertainty=stable.uncertainty + _MARGIN * distance)
        parts = _Parts(kept if len(kept.a) else None, stable, messages)
        return Result(parts, error, self.status_for(error))

    def _balanced_bases(self, residual: float, report: Report) -> tuple[Array, Array]:
        """The left and right bases of the stable part's balanced states, down to rounding."""
        right, left = self._stable_factors(residual, report)
        self.pencil.budget.spend_on_basis(len(right), 2 * max(right.shape[1], left.shape[1]))
        e = self.model.e  # in discrete time, the pencil has another
        image = right if e is None else shifted(e @ right, -exponent(e.data))
        u, values, vh = np.linalg.svd(left.conj().T @ image, full_matrices=False)
        # The rounding of the product is relative to its terms, which may cancel.
        terms = np.linalg.norm(left, axis=1) @ np.linalg.norm(image, axis=1)
        order = np.count_nonzero(values > EPS * max(terms, len(values) * values.max(initial=0)))
        weights = values[:order] ** -0.5
        return left @ (u[:, :order] * weights), right @ (vh[:order].conj().T * weights)

    def _stable_factors(self, residual: float, report: Report) -> tuple[Array, Array]:
        """The iteration starts again whenever it has met unstable poles, without them."""
        while True:
            try:
                before = self.pencil.budget.spent
                factors = self.factors(residual, report)
                if residual == self.first_residual and (self.must_search or self.may_keep):
                    work = None if self.must_search else self.pencil.budget.spent - before
                    gramians.require_no_hidden_pole(self.pencil, work)
                return factors
            except UnstableError as error:
                if not self.may_keep:
                    raise
                gramians.deflate_near(self.pencil, error)


def _equilibrated(model: Model) -> Model:
    """The same system with E's diagonal near 1, by powers of two.

    The masses of a finite-element model's rotations are tiny beside those of its displacements. In
    the given units the residual would not see them, and the shifts would be poor.
    """
    a, b, c, _, e, _ = model
    if e is None:
        return model
    diagonal = abs(e.diagonal())
    powers = np.frexp(np.where(diagonal == 0, diagonal.max(), diagonal))[1]
    factors = np.ldexp(1.0, (powers.max() - powers) // 2)
    units = load_scipy().sparse.diags(factors, format="csc")
    a, e = units @ a @ units, units @ e @ units
    return model._replace(a=a, b=factors[:, None] * b, c=c * factors, e=e)


def _pencil(model: Model, budget: Budget, report: Report) -> Pencil:
    require_thin(model.b.shape)
    require_thin(model.c.shape)
    if report is not None:
        report(0)
    a, b, c, _, e, _ = model
    dtype = np.result_type(*(x.dtype for x in (a, b, c, e) if x is not None))
    a, e = a.astype(dtype, copy=False), None if e is None else e.astype(dtype, copy=False)
    return Pencil(a, e, model.discrete, budget)


def balanced_parts(
    model: Model, budget: Budget, must_search: bool, report: Report, *, may_keep: bool
) -> tuple[Model | None, Balancing]:
    """Unless it `may_keep` the unstable poles, it raises for them."""
    with np.errstate(all="ignore"):
        model = _equilibrated(model)
        try:
            pencil = _pencil(model, budget, report)
        except UnstableError as error:
            if not may_keep or error.eigenvalues != (-1,):
                raise
            message = "the low-rank route cannot keep a pole at −1. Pass lowrank=False"
            raise UnstableError(message, error.eigenvalues) from None
        problem = _Balancing(model=model, pencil=pencil, must_search=must_search, may_keep=may_keep)
        kept, stable, messages = driver.run(problem, report)
    for message in messages:
        verdict.warn(message)
    return kept, stable


def h2norm(model: Model, budget: Budget, must_search: bool, report: Report) -> float:
    with np.errstate(all="ignore"):
        model = _equilibrated(model)
        pencil = _pencil(model, budget, report)
        problem = _H2Norm(model=model, pencil=pencil, must_search=must_search)
        if model.d.any() and not model.discrete:
            problem.solve(report)  # an unstable system has no norm at all
            return np.inf
        return float(np.hypot(driver.run(problem, report), frobenius_norm(model.d)))
