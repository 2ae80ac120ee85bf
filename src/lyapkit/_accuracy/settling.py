"""Decides on one equation that the checked solve has left in doubt."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial

import numpy as np

from lyapkit import _core
from lyapkit._accuracy.corrections import improved_factor, triangular
from lyapkit._accuracy.last_resort import (
    LARGEST_ORDER,
    NEAR,
    ULP,
    UNDETERMINED,
    Finding,
    Scaled,
    WideOperator,
    distance,
    near_one,
    noise_like,
)
from lyapkit._accuracy.verdict import Wording, place
from lyapkit._accuracy.wide_forms import WideForm
from lyapkit._magnitudes import Array, shifted
from lyapkit._plain import forms, stacks
from lyapkit._plain.problem import TOLERANCE, Problem
from lyapkit._plain.progress import Report
from lyapkit._spectrum import Spectrum, nearest_pair

# No call warns of a smaller error, not even one that aims at full precision.
_NEGLIGIBLE = 1e-11


class Examiner:
    """What can be learnt of one A and E, or A and B. It serves any number of right-hand sides."""

    def __init__(self, problem: Problem, index: tuple[int, ...] = ()) -> None:
        self._problem = problem
        self._b = problem.e if problem.action == "sylvester" else None
        self._e = problem.e if self._b is None else None
        self._needs_stability = problem.action == "factor"
        self.words = Wording(problem.discrete, self._e is not None, self._b is not None, index)
        self._is_cleared = self._is_undetermined = False

    @cached_property
    def operator(self) -> WideOperator:
        a, e = self._problem.a, self._e
        if self._problem.adjoint:
            a, e = a.conj().T, None if e is None else e.conj().T
        return WideOperator(a, e, self._b, self._problem.discrete, self._needs_stability)

    def last_resort(
        self, compute: Callable[[WideForm, WideForm], Scaled], is_factor: bool = False
    ) -> Finding | None:
        """None if it is out of reach. It raises if the equation is singular or unstable."""
        if max(len(self._problem.a), 0 if self._b is None else len(self._b)) > LARGEST_ORDER:
            return None
        with suppress(FloatingPointError), np.errstate(all="ignore"):
            self._require_wide_regular()
            found = self.operator.find(compute, is_factor)
            self._is_cleared = found.error < UNDETERMINED
            return found
        return None

    def _require_wide_regular(self) -> None:
        if self._needs_stability and not self.operator.is_stable():
            raise self.words.unstable(self._as_given(self.operator.eigenvalues()))
        if pair := self.operator.singular_pair():
            first, second = self._as_given(np.array(pair))
            if self._needs_stability:
                raise self.words.unstable(np.array([first]), by_rounding=True)
            second = second if self._b is None else second.conjugate()
            raise self.words.singular(complex(first), complex(second))

    def _as_given(self, values: Array) -> Array:
        """Eigenvalues of the wide operator, without the noise of its complex arithmetic."""
        values = values.conj() if self._problem.adjoint else values
        eps = np.finfo(float).eps
        values = np.where(abs(values.imag) <= eps * abs(values.real), values.real, values)
        if self._e is None:
            return values
        is_infinite = abs(shifted(values, self.operator.sides[0].rate)) * eps > 1
        return np.where(is_infinite, np.inf, values)

    def _spectra(self, report: Report) -> tuple[Spectrum, Spectrum | None]:
        problem = self._problem
        # Only the eigenvalues of a Sylvester equation are needed, and those are never out of reach.
        discrete, where = problem.discrete and self._b is None, place(self.words.where)
        reduce = partial(forms.reduce, discrete=discrete, balance=True, where=where, report=report)
        form = problem.form if problem.balance else None
        form = form or reduce(problem.a, self._e, as_complex=problem.rhs.dtype.kind == "c")
        return form.spectrum(), None if self._b is None else reduce(self._b, None).spectrum()

    def require_regular(self, status: int, report: Report) -> None:
        """The verdict of double precision, for what the last resort has not decided."""
        if status == forms.NO_CONVERGENCE:
            where = place(self.words.where)
            raise np.linalg.LinAlgError(f"the iteration for the Schur form did not converge{where}")
        if status == forms.INACCURATE or (self._is_cleared and status != forms.UNSTABLE):
            return
        spectrum, other = self._spectra(report)
        if status == forms.UNSTABLE:
            raise self.words.unstable(spectrum.eigenvalues())
        first, second, is_singular = nearest_pair(spectrum, other, self._problem.discrete)
        if is_singular and self._needs_stability:
            raise self.words.unstable(spectrum.eigenvalues(), by_rounding=True)
        if is_singular:
            raise self.words.singular(first, second)
        self._is_cleared = True
        # An ill-conditioned eigenvalue moves further than that.
        spectrum, other = spectrum.loosened(1 / NEAR), other and other.loosened(1 / NEAR)
        if nearest_pair(spectrum, other, self._problem.discrete)[2]:
            self._is_undetermined = self._sensitivity(report) >= UNDETERMINED

    def _sensitivity(self, report: Report) -> float:
        """How far a rounding error in each entry moves the solution for an arbitrary right side."""
        rng, problem = np.random.default_rng(0), self._problem
        if self._b is None:
            problem = problem._replace(action="solve", rhs=problem.a)
        problem = problem._replace(rhs=noise_like(problem.rhs, rng), form=None, balance=True)
        a, e = (
            x if x is None else x + ULP * noise_like(x, rng) * x for x in (problem.a, problem.e)
        )
        assert a is not None
        runs = [stacks.run(each, report) for each in (problem, problem._replace(a=a, e=e))]
        errors = [float(failure.errors) for _, failure in runs if failure]
        return max(0, *errors, distance(Scaled(runs[1][0], 0), Scaled(runs[0][0], 0), False))

    def doubt(self, error: float, found: Finding | None = None) -> str | None:
        """What to warn of, for a result with this error."""
        if not error < max(self._problem.tolerance, _NEGLIGIBLE):
            return self.words.inaccurate(error)
        is_sensitive = found and found.error < TOLERANCE and found.sensitivity >= UNDETERMINED
        return self.words.undetermined() if is_sensitive or self._is_undetermined else None


def _wide_solution(
    problem: Problem, operator: WideOperator, left: WideForm, right: WideForm
) -> Scaled:
    rows, columns = operator.sides[0], operator.sides[-1]
    q, power = near_one(problem.rhs, np.add.outer(rows.into, columns.into))
    x = left.solve(right, q).high
    is_complex = any(map(np.iscomplexobj, problem.operands().values()))
    if problem.action == "solve" and _core.is_nearly_hermitian(problem.rhs, is_complex):
        x = (x + x.conj().T) / 2
    powers = np.add.outer(rows.back, columns.back) + (power - operator.power)
    return Scaled(x if is_complex else x.real, powers)


def _wide_factor(problem: Problem, operator: WideOperator, form: WideForm, _: WideForm) -> Scaled:
    side = operator.sides[0]
    b, power = near_one(
        problem.rhs.conj().T if problem.adjoint else problem.rhs, side.into[:, None]
    )
    f = form.controllability(b).high.conj().T
    if not any(map(np.iscomplexobj, problem.operands().values())):
        f = np.vstack([f.real, f.imag])
    return Scaled(triangular(f), side.back + (power - operator.power // 2))


def is_certain(status: int, error: float) -> bool:
    """Whether the equation is so well conditioned that more precision would fail too."""
    return status in (forms.UNSTABLE, forms.OVERFLOW) and error < TOLERANCE


def settle(
    examiner: Examiner, problem: Problem, x: Array, status: int, error: float, report: Report
) -> str | None:
    """Improve x in place if that can be done. Raise, or tell what is left to warn of."""
    is_factor, found = problem.action == "factor", None
    if not is_certain(status, error):
        compute = _wide_factor if is_factor else _wide_solution
        found = examiner.last_resort(
            lambda *both: compute(problem, examiner.operator, *both), is_factor
        )
    has_result = status in forms.WITH_RESULT
    with np.errstate(all="ignore"):
        if found and status == forms.NEARLY_SINGULAR:
            # Refinement can converge and still miss what the Schur form has hidden.
            error = max(error, distance(Scaled(x, 0), found.result, is_factor))
        if not (found and found.error < UNDETERMINED):
            examiner.require_regular(status, report)
        if found and found.error < (max(error, TOLERANCE) if has_result else UNDETERMINED):
            x[...] = shifted(*found.result)
            error = min(found.error, error if status == forms.NEARLY_SINGULAR else np.inf)
            has_result = bool(np.isfinite(x).all())
        may_improve = has_result and is_factor and found is None and not error < problem.tolerance
        if may_improve and (better := improved_factor(problem, x, report)) is not None:
            x[...], error = better, 0.0
    if not has_result:
        raise OverflowError(f"the solution is too large for float64{place(examiner.words.where)}")
    return examiner.doubt(error, found)
