"""The Hankel singular values and the H2 norm of a stable system, from the factors of its Gramians.

Both can be far smaller than the factors, and lose digits that those have. So each is checked in its
own right: by a bound, then by the measured errors of the Gramians, and then by the last resort.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from lyapkit._accuracy import verdict
from lyapkit._accuracy.equation import TOLERANCE
from lyapkit._accuracy.last_resort import ULP, UNDETERMINED, Scaled, distance, near_one, noise_like
from lyapkit._accuracy.settling import Examiner, is_certain, settle
from lyapkit._accuracy.wide import Wide
from lyapkit._accuracy.wide_forms import WideForm
from lyapkit._common import forms, stacks
from lyapkit._common.magnitudes import (
    EPS,
    Array,
    exponent,
    frobenius_norm,
    larger_parts,
    restored,
    shifted,
    top_power,
)
from lyapkit._common.products import matmul
from lyapkit._common.progress import Report, part
from lyapkit._equations.cholesky import FactorEquation
from lyapkit._equations.factor_refinement import pivoted_cholesky
from lyapkit._equations.factorization import Factorization


def product(left: Array, right: Array) -> tuple[Array, int]:
    """left @ right over a power of two, for which the largest term of any entry is near 1."""
    columns, rows = (larger_parts(x).max(axis=0, initial=0) for x in (left, right.T))
    inner = np.frexp(columns)[1]
    power = top_power((rows * (columns > 0), inner))
    right = shifted(right * (columns > 0)[:, None], inner[:, None] - power)
    return matmul(shifted(left, -inner), right), power


def gramian_of(factor: Array) -> Array:
    with np.errstate(all="ignore"):
        return hermitian(restored("a Gramian is", matmul(factor.conj().T, factor), 0))


def hermitian(x: Array) -> Array:
    """Each matrix, completed from its upper triangle."""
    is_upper = np.tri(x.shape[-1], dtype=bool).T
    whole = np.where(is_upper, x, x.conj().swapaxes(-1, -2))
    if whole.dtype.kind == "c":
        whole.imag[..., is_upper & is_upper.T] = 0
    return whole


def _column_sizes(matrix: Array) -> Array:
    return np.asarray(np.hypot.reduce(abs(matrix), axis=0, initial=0))


def _joint_norm(x: Array, y: Array, power: int) -> float:
    """The norm of the products x[j] y[j] over 2**power, for sizes anywhere in the range."""
    (x, of_x), (y, of_y) = np.frexp(x), np.frexp(y)
    return float(np.hypot.reduce(np.ldexp(x * y, of_x + of_y - power), initial=0))


def _ratio(error: float, size: float) -> float:
    return error / size if size > 0 and error < np.inf else 0.0 if error == 0 else np.inf


class _Factor(NamedTuple):
    """The factor of a Gramian is 2**power r. `equation` is that of r."""

    r: Array
    power: int
    column_errors: Array
    equation: FactorEquation
    failure: stacks.Failures | None


class HankelBases(NamedTuple):
    """left E right = u Σ vh, where the Gramians are leftᴴ left and right rightᴴ."""

    left: Array
    u: Array
    vh: Array
    right: Array

    def projections(self, values: Array) -> tuple[Array, Array]:
        """Onto the balanced states with these leading values, and back. They take E to I."""
        r, weights = len(values), values**-0.5
        rows, columns = (self.u[:, :r] * weights).conj().T, self.vh[:r].conj().T * weights
        return matmul(rows, self.left), matmul(self.right, columns)


class _Estimate(NamedTuple):
    result: Scaled
    error: float
    bases: HankelBases | None = None


class System:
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
        self.factorization = Factorization(
            a, E=e, discrete=discrete, balance=balance, progress=part(report, 0, 0.7)
        )

    def gramians(self) -> tuple[Array, Array]:
        cholesky = self.factorization.cholesky
        p = gramian_of(cholesky(self.b, progress=part(self._report, 0.7, 0.8)))
        q = gramian_of(cholesky(self.c, trans=True, progress=part(self._report, 0.85, 0.95)))
        return p, q

    def hankel_singular_values(self) -> Array:
        return self.hankel_decomposition(with_bases=False)[0]

    def hankel_decomposition(self, with_bases: bool = True) -> tuple[Array, HankelBases | None]:
        """There are no bases if the values have come from the last resort."""
        with np.errstate(all="ignore"):
            factors = [self._factor(self.b, False), self._factor(self.c, True)]
            in_double = partial(self._hankel_values, with_bases=with_bases)
            result, _, bases = self._checked(
                factors, in_double, self._wide_hankel_values, self._moved_hankel_values
            )
        return restored("the Hankel singular values are", result.values, result.powers), bases

    def h2norm(self, d: Array) -> float:
        with np.errstate(all="ignore"):
            factor = self._factor(self.b, False)
            if d.any() and not self.discrete:
                # An unstable system has no norm at all.
                self._settle(factor, Examiner(factor.equation))
                return np.inf
            result, *_ = self._checked(
                [factor], lambda own: self._norm(own, d), partial(self._wide_norm, d=d)
            )
        return float(restored("the norm is", result.values, result.powers))

    def _factor(self, rhs: Array, trans: bool) -> _Factor:
        """A power of two keeps it in range, whatever the units are."""
        of_e = 0 if self._e is None else exponent(self._e)
        of_operator = of_e + (of_e if self.discrete else exponent(self._a))
        power = exponent(rhs) - of_operator // 4
        equation = FactorEquation(
            b=shifted(rhs, -power), **self.factorization._operator(rhs, trans)
        )
        errors, start = np.zeros(len(self._a)), 0.85 if trans else 0.7
        r, failure = equation.run(part(self._report, start, start + 0.15), errors[:, None])
        return _Factor(r, power, errors, equation, failure)

    def _settle(self, factor: _Factor, examiner: Examiner) -> _Factor:
        """It raises if there is no factor. The error of what it leaves is unknown."""
        if factor.failure is None:
            return factor
        status, error = int(factor.failure.statuses), float(factor.failure.errors)
        own = Examiner(factor.equation) if factor.equation.adjoint else examiner
        settle(own, factor.equation, factor.r, status, error, None)
        return factor._replace(column_errors=np.full(len(factor.r), np.inf), failure=None)

    def _checked(
        self,
        factors: list[_Factor],
        in_double: Callable[..., _Estimate],
        in_wide: Callable[[Examiner, WideForm], Scaled],
        moved: Callable[[], Scaled | None] = lambda: None,
    ) -> _Estimate:
        failures = [factor.failure for factor in factors if factor.failure]
        estimates = [] if failures else [in_double(*factors)]
        if estimates and estimates[0].error < TOLERANCE:
            return estimates[0]
        examiner, found = Examiner(factors[0].equation), None
        if not any(is_certain(int(each.statuses), float(each.errors)) for each in failures):
            found = examiner.last_resort(lambda form, _: in_wide(examiner, form))
        if found and found.error < UNDETERMINED:
            estimates.append(_Estimate(found.result, found.error))
        if failures and not (found and found.error < TOLERANCE):
            # Mending the product of a factor may spoil its small parts, so both get a chance.
            if all(each.statuses in forms.WITH_RESULT for each in failures):
                estimates.append(in_double(*factors))
            estimates.append(in_double(*(self._settle(each, examiner) for each in factors)))
        if found and found.error < UNDETERMINED:
            # No estimate in double precision overrules a wide result that it disagrees with.
            gaps = (distance(each.result, found.result, False) for each in estimates)
            estimates = [
                x._replace(error=max(x.error, gap)) for x, gap in zip(estimates, gaps, strict=True)
            ]
        best = min(estimates, key=lambda each: each.error)
        if best.error >= UNDETERMINED and found is None and (other := moved()):
            # The estimate has failed. The change under other rounding errors tells how many digits
            # are left, though not well enough to withdraw the warning.
            best = best._replace(error=max(distance(other, best.result, False), 10 * TOLERANCE))
        if doubt := examiner.doubt(best.error, found):
            verdict.warn(doubt)
        return best

    def _hankel_values(self, right: _Factor, left: _Factor, with_bases: bool = False) -> _Estimate:
        """The singular values of L E Rᴴ."""
        outer, outer_errors, of_e = left.r, left.column_errors, 0
        if self._e is not None:
            outer, of_e = product(left.r, self._e)
            errors, of_errors = product(outer_errors[None], abs(self._e))
            outer_errors = shifted(errors[0], of_errors - of_e)
        hankel, power = product(outer, right.r.conj().T)
        bases = None
        if with_bases:
            u, values, vh = np.linalg.svd(hankel)
            bases = HankelBases(
                shifted(left.r, left.power), u, vh, shifted(right.r, right.power).conj().T
            )
        else:
            values = np.linalg.svd(hankel, compute_uv=False)
        result = Scaled(values, power + of_e + left.power + right.power)
        of_outer, of_right, size = (
            _column_sizes(outer),
            _column_sizes(right.r),
            frobenius_norm(values),
        )
        bound = _joint_norm(outer_errors, of_right, power) + _joint_norm(
            of_outer, right.column_errors, power
        )
        if _ratio(bound, size) < TOLERANCE:
            return _Estimate(result, _ratio(bound, size), bases)

        # In the basis of the singular vectors, the error of either Gramian adds to diag(σ²).
        if not with_bases:
            u, _, vh = np.linalg.svd(hankel)
        inner = right.r if self._e is None else matmul(right.r, self._e.conj().T)
        shares = (
            (right, u.conj().T, shifted(outer, -power)),
            (left, vh, shifted(inner, -power - of_e)),
        )
        moves = np.zeros(len(values))
        for factor, vectors, other in shares:
            if (step := next(factor.equation.corrections(factor.r, None), None)) is None:
                return _Estimate(result, np.inf, bases)
            rows = matmul(vectors, other)
            squares = np.diag(values**2) + matmul(matmul(rows, step[1]), rows.conj().T)
            if not np.isfinite(squares).all():
                return _Estimate(result, np.inf, bases)
            moves += np.linalg.svd(pivoted_cholesky(squares), compute_uv=False) - values
        error = frobenius_norm(moves) + EPS * _joint_norm(of_outer, of_right, power)
        return _Estimate(result, _ratio(error, size), bases)

    def _moved_hankel_values(self) -> Scaled | None:
        """Those after a rounding error in each entry of A, if the factors have any digits."""
        a = self._a + ULP * noise_like(self._a, np.random.default_rng(0)) * self._a
        moved = System(a, self.b, self.c, self._e, self.discrete, self._balance, None)
        factors = [moved._factor(self.b, False), moved._factor(self.c, True)]
        for failure in filter(None, (factor.failure for factor in factors)):
            if not (failure.statuses in forms.WITH_RESULT and failure.errors < UNDETERMINED):
                return None
        return moved._hankel_values(factors[0], factors[1]).result

    def _norm(self, factor: _Factor, d: Array) -> _Estimate:
        """That of C Rᴴ beside D."""
        outputs, power = product(self.c, factor.r.conj().T)
        top = top_power((outputs, power + factor.power), (d, 0))
        unit = top - factor.power
        norm = np.hypot(
            frobenius_norm(shifted(outputs, power - unit)), frobenius_norm(shifted(d, -top))
        )
        bound = _ratio(_joint_norm(_column_sizes(self.c), factor.column_errors, unit), norm)
        best = _Estimate(Scaled(np.asarray(norm), top), bound)
        if bound < TOLERANCE:
            return best

        c, direct = Wide.of(shifted(self.c, -unit)), frobenius_norm(shifted(d, -top)) ** 2
        best = best._replace(error=np.inf)
        for x, correction in factor.equation.corrections(factor.r, None):
            before, after = (
                abs((c @ each @ c.adjoint()).high.trace()) + direct
                for each in (x, x + Wide.of(correction))
            )
            if (error := _ratio(abs(after - before), 2 * after)) < best.error:
                best = _Estimate(Scaled(np.asarray(np.sqrt(after)), top), error)
            if error < TOLERANCE / 100:
                break
        return best

    def _wide_inputs(self, examiner: Examiner) -> tuple[Array, Array, int]:
        side = examiner.operator.sides[0]
        (b, of_b), (c, of_c) = near_one(self.b, side.into[:, None]), near_one(self.c, side.back)
        return b, c, of_b + of_c - examiner.operator.power // 2

    def _wide_hankel_values(self, examiner: Examiner, form: WideForm) -> Scaled:
        b, c, power = self._wide_inputs(examiner)
        hankel = (form.observability(c).adjoint() @ form.controllability(b)).high
        if not np.isfinite(hankel).all():
            raise FloatingPointError("the Hankel matrix is out of range")
        values = np.linalg.svd(hankel, compute_uv=False)
        return Scaled(values, power + examiner.operator.sides[0].rate // 2)

    def _wide_norm(self, examiner: Examiner, form: WideForm, d: Array) -> Scaled:
        b, c, power = self._wide_inputs(examiner)
        outputs = (Wide.of(c) @ form.controllability(b)).high
        top = top_power((outputs, power), (d, 0))
        parts = frobenius_norm(shifted(outputs, power - top)), frobenius_norm(shifted(d, -top))
        return Scaled(np.asarray(np.hypot(*parts)), top)
