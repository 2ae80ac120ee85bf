"""Both Gramians in the given basis, from their Cholesky factors."""

from abc import ABC
from typing import Any, Self

import numpy as np

from lyapkit import _core
from lyapkit._accuracy import driver, verdict
from lyapkit._accuracy.driver import Problem
from lyapkit._common import forms
from lyapkit._common.magnitudes import Array, restored
from lyapkit._common.progress import Report, part
from lyapkit._common.result import Result
from lyapkit._common.stacks import spread
from lyapkit._core import matmul
from lyapkit._equations.cholesky import FactorEquation
from lyapkit._systems.reading import Model


class SystemProblem(Problem, ABC):
    """A function of one system or of a stack. A member that is not accepted is solved alone."""

    model: Model
    balance: bool = True

    def member(self, whole: Result, index: verdict.Index) -> tuple[Self, None]:
        return self.replace(model=self.model.member(whole.status.shape, index)), None

    def factor_equation(self, b: Array, adjoint: bool, form: forms.Form | None) -> FactorEquation:
        a, _, _, _, e, dt = self.model
        return FactorEquation(
            a=a, e=e, b=b, discrete=bool(dt), adjoint=adjoint, balance=self.balance, form=form
        )


def hermitian(x: Array) -> Array:
    """Each matrix, completed from its upper triangle."""
    is_upper = np.tri(x.shape[-1], dtype=bool).T
    whole = np.where(is_upper, x, x.conj().swapaxes(-1, -2))
    if whole.dtype.kind == "c":
        whole.imag[..., is_upper & is_upper.T] = 0
    return whole


def gramian_of(factor: Array) -> Array:
    with np.errstate(all="ignore"):
        return hermitian(restored("a Gramian is", matmul(factor.conj().T, factor), 0))


class Gramians(SystemProblem):
    """The value is P and Q. Their factors go through the driver, and so they need no more."""

    def solve(self, report: Report) -> Result:
        dtype = complex if self.model.is_complex else float
        if leading := self.model.leading():
            return self._solve_stack(leading, dtype, report)
        self.model.require_finite()
        a, b, c, _, e, dt = self.model
        options = {"balance": self.balance, "as_complex": dtype is complex}
        options |= {"may_divide": True, "needs_regular_e": True}
        form = forms.reduce(a, e, discrete=bool(dt), report=part(report, 0, 0.7), **options)
        pair = []
        for rhs, adjoint, start in (b, False, 0.7), (c, True, 0.85):
            equation = self.factor_equation(rhs.astype(dtype, copy=False), adjoint, form)
            pair.append(gramian_of(driver.run(equation, part(report, start, start + 0.1))))
        return Result(pair)

    def _solve_stack(self, leading: tuple[int, ...], dtype: type, report: Report) -> Result:
        """The native loop reduces each A twice, which for a large one costs more than Python."""
        n = self.model.a.shape[-1]
        pair = [np.empty((*leading, n, n), dtype) for _ in "PQ"]
        statuses = np.full(leading, 0 if n <= _core.SERIAL_ORDER else forms.PENDING, np.uint8)
        for k, rhs in enumerate([] if statuses.any() else self.model[1:3]):
            equation = self.factor_equation(spread(rhs, leading), k == 1, None)
            r, _, status = equation.solve(part(report, 0.3 * k, 0.3 * (k + 1)))
            with np.errstate(all="ignore"):
                pair[k][...] = hermitian(r.conj().swapaxes(-1, -2) @ r)
            statuses[(status != 0) | ~np.isfinite(pair[k]).all((-2, -1))] = forms.PENDING
        return Result(pair, 0.0, statuses)

    def store(self, whole: Any, index: verdict.Index, value: Any) -> None:
        whole[0][index], whole[1][index] = value
