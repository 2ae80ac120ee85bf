"""The Hankel singular values: those of L E Rᴴ, where P = Rᴴ R and Q = Lᴴ L."""

import math
from typing import Any, ClassVar

import numpy as np

from lyapkit._accuracy import driver
from lyapkit._accuracy.last_resort import Scaled, WideOperator
from lyapkit._accuracy.wide_forms import WideForm
from lyapkit._common.magnitudes import EPS, Array, frobenius_norm, shifted
from lyapkit._common.progress import Report
from lyapkit._common.result import Result
from lyapkit._core import SchurSystem, matmul, svd
from lyapkit._systems.gramians.function import Factor, GramianFunction, product, relative
from lyapkit._systems.reading import Model
from lyapkit._systems.schur_system import balanced_in_wide_precision, schur_model, wide_inputs
from lyapkit._systems.truncation import SAMPLING, Balancing, HankelBases, signs_of


class HankelValues(GramianFunction):
    """The value is the array of them, or `with_bases` a `Balancing`."""

    is_norm: ClassVar[bool] = False
    subject: ClassVar[str] = "the Hankel singular values are"

    with_bases: bool = False

    def in_schur_basis(self, report: Report) -> Result:
        (values, bases), error, status = self.system.hankel_values(self.with_bases, report)
        if not self.with_bases:
            return Result(values, error, status)
        return self._balancing(schur_model(self.system), values, HankelBases(*bases), error, status)

    def _balancing(
        self, model: Model, values: Array, bases: HankelBases, error: float, status: int = 0
    ) -> Result:
        uncertainty = SAMPLING * error * math.hypot(*values.tolist())
        return Result(Balancing(model, values, bases, self.system, uncertainty), error, status)

    def numbers_of(self, value: Any) -> Array:
        return np.asarray(value.values if self.with_bases else value)

    def value_of(self, numbers: Array) -> Any:
        """Rounded factors would spoil their product, so the change of basis is wide too."""
        if not self.with_bases:
            return numbers
        balanced = balanced_in_wide_precision(self.model)
        signs = signs_of(balanced.b)
        a, b, c = (
            signs.conj()[:, None] * balanced.a * signs,
            signs.conj()[:, None] * balanced.b,
            balanced.c * signs,
        )
        return Balancing(balanced._replace(a=a, b=b, c=c), numbers, None, self.system, np.inf)

    def from_factors(self, factors: list[Factor]) -> Result:
        (right, left), e = factors, self.model.e
        r, outer, e_power = right.result.value, left.result.value, 0
        if e is not None:
            outer, e_power = product(outer, e)
        hankel, power = product(outer, r.conj().T)
        u, values, vh = svd(hankel)

        # The rounding of the product is relative to its terms.
        sizes = (np.hypot.reduce(abs(x), axis=0, initial=0)[None] for x in (outer, r))
        terms, terms_power = product(next(sizes), np.diagflat(next(sizes)))
        rounding = EPS * frobenius_norm(shifted(terms, terms_power - power))
        inner = r if e is None else matmul(r, e.conj().T)
        changes = _changes(values, right, matmul(u.conj().T, shifted(outer, -power)))
        changes = changes + _changes(values, left, matmul(vh, shifted(inner, -power - e_power)))
        error = relative(frobenius_norm(changes) + rounding, frobenius_norm(values))

        values = shifted(values, power + e_power + left.power + right.power)
        if not self.with_bases:
            return Result(values, error)
        rows, columns = (shifted(each.result.value, each.power) for each in (left, right))
        bases = HankelBases(rows, u, vh, columns.conj().T)
        return self._balancing(self.model, values, bases, error)

    def wide_numbers(self, operator: WideOperator, form: WideForm, _: WideForm) -> Scaled:
        b, c, power = wide_inputs(self.model, operator)
        hankel = (form.observability(c).adjoint() @ form.controllability(b)).high
        if not np.isfinite(hankel).all():
            raise FloatingPointError("the Hankel matrix is out of range")
        return Scaled(np.linalg.svd(hankel, compute_uv=False), power + operator.sides[0].rate // 2)


def _changes(values: Array, factor: Factor, rows: Array) -> Array:
    """What one Gramian's correction adds to Σ = diag(values). Its norm bounds their changes.

    Between `rows`, the correction adds Δ to Σ², so the change Y has Σ Y + Y Σ + Y² = Δ. The first
    two terms count where the values are large, and the third where they are not.
    """
    for _, correction in factor.equation.corrections(factor.result.value, None):
        added = matmul(matmul(rows, correction), rows.conj().T)
        divisors = np.add.outer(values, values) + np.sqrt(abs(added))
        return np.asarray(added / np.maximum(divisors, np.finfo(float).tiny))
    return np.full((len(values), 1), np.inf)


def balance_stable(system: SchurSystem, balance: bool = True, report: Report = None) -> Balancing:
    """It raises UnstableError as the Gramians do."""
    problem = HankelValues(model=system.model, balance=balance, with_bases=True, system=system)
    balancing: Balancing = driver.run(problem, report)
    return balancing
