"""A system as a sum: the poles that are not stable, and the rest."""

from typing import NamedTuple

import numpy as np

from lyapkit import _core
from lyapkit._accuracy import driver, verdict
from lyapkit._accuracy.driver import TOLERANCE, Problem
from lyapkit._accuracy.wide import Wide
from lyapkit._common import forms
from lyapkit._common.errors import UnstableError
from lyapkit._common.magnitudes import EPS, Array, frobenius_norm, shifted
from lyapkit._common.progress import Report, part
from lyapkit._common.result import Result
from lyapkit._core import SchurSystem
from lyapkit._equations.sylvester import sylvester
from lyapkit._systems.gramians.hankel_values import balance_stable
from lyapkit._systems.reading import Model
from lyapkit._systems.schur_system import (
    form_of,
    in_schur_form,
    is_clear_of_boundary,
    margins,
    require_regular_e,
    schur_model,
)
from lyapkit._systems.truncation import Balancing

# Each repeated reduction can gain the digits of a double, and the third shows that two sufficed.
_MOST_PASSES = 3
# Responses are compared at the slowest and the fastest pole's rate, and at two between them.
_POINTS = 4
# Those points lie this far off the boundary, so that no light damping magnifies the rounding.
_DAMPING = 0.03
# A Schur form is exact for an A that differs by a few roundings of its norm, and one random trial
# of that size can move a pole a few times less than the worst does.
_FEW = 4


class Poles(NamedTuple):
    """How far each pole of a Schur form is on the stable side, and how far rounding can move it."""

    system: SchurSystem
    margins: Array
    errors: Array

    @staticmethod
    def of(system: SchurSystem) -> "Poles":
        """The errors come from a trial, as a condition number says nothing of a multiple pole."""
        a, poles, discrete = system.matrices()[0], system.poles(), system.model.discrete
        size = _FEW * EPS * system.distortion * max(frobenius_norm(a), discrete)
        errors = np.zeros(len(a))
        if not is_clear_of_boundary(system):
            noise = np.random.default_rng(0).standard_normal(a.shape) * (size / len(a) ** 0.5)
            moves = abs(poles[:, None] - np.linalg.eigvals(a + noise)).min(1)
            errors = np.maximum(_FEW * moves, size)
        return Poles(system, margins(poles, discrete), errors)

    def is_on_boundary(self) -> Array:
        return np.asarray(abs(self.margins) <= self.errors)

    def compare(self, other: Model) -> tuple[float, float]:
        """The norms of the response less the other's, and of the response, at a few points."""
        model, poles = schur_model(self.system), self.system.poles()[~self.is_on_boundary()]
        if not len(poles):
            return 0.0, 1.0
        # In discrete time no rate beyond π can be told from a lower one.
        rates = np.minimum(abs(np.log(poles)), 3) if model.discrete else abs(poles)
        points = (_DAMPING + 1j) * np.unique(np.quantile(rates, np.linspace(0, 1, _POINTS)))
        own, others = (
            np.vstack([_response(each, z) for z in (np.exp(points) if model.discrete else points)])
            for each in (model, other)
        )
        gap = frobenius_norm(own - others)
        return gap, max(gap, frobenius_norm(own)) or 1.0


def _response(model: Model, z: complex) -> Array:
    states = np.linalg.solve(z * np.eye(len(model.a)) - model.a, model.b)
    return np.asarray(model.c @ states + model.d)


def _in_own_basis(system: SchurSystem) -> Model:
    """The given model in the basis of its Schur form, to twice the working precision.

    What the QR iteration has neglected is then below the diagonal, where balancing can scale it.
    """
    model, form = system.model, form_of(system)
    _, q, *pencil = form.matrices()
    rows, columns = form.powers().astype(np.intc).reshape(2, -1)
    left = Wide.of(shifted(q.conj().T, rows))
    right = Wide.of(shifted(pencil[1] if pencil else q, columns[:, None]))
    e = left @ (right if model.e is None else Wide.of(model.e) @ right)

    def divided(x: Wide) -> Array:
        first = np.linalg.solve(e.high, x.high)
        return np.asarray(first + np.linalg.solve(e.high, (x + -(e @ Wide.of(first))).high))

    a, b = divided(left @ Wide.of(model.a) @ right), divided(left @ Wide.of(model.b))
    return model._replace(a=a, b=b, c=(Wide.of(model.c) @ right).high, e=None)


def resolved(poles: Poles) -> Result:
    """The `Poles` of a sampled plant cluster, and one Schur form does not resolve them. It is
    repeated in its own basis until the response stays. The error is that of the response.
    """
    error = 0.0
    for _ in range(_MOST_PASSES):
        model = _in_own_basis(poles.system)
        if not all(np.isfinite(x).all() for x in model[:3]):
            return Result(poles, np.inf)
        better = Poles.of(in_schur_form(model))
        error = float(np.divide(*better.compare(schur_model(poles.system))))
        if error < TOLERANCE and better.is_on_boundary().sum() >= poles.is_on_boundary().sum():
            break
        poles = better
    return Result(poles, error)


class Parts(NamedTuple):
    """The poles that are kept, and the others with D, both in Schur form."""

    kept: Model
    rest: Model
    growth: float  # by how much the split has magnified B
    poles: Poles


class Split(Problem):
    """The value is the `Parts`. A pole is kept if it is stable by less than `least_margin`.

    By default those are kept that rounding can make unstable, and at least one.
    """

    system: SchurSystem
    least_margin: float | None = None

    def solve(self, report: Report) -> Result:
        if not is_clear_of_boundary(require_regular_e(self.system)):
            return Result(None, np.inf, forms.PENDING)
        with np.errstate(all="ignore"):
            parts, gap, size = self._split(Poles.of(self.system))
        error = (gap + self.system.response_error(TOLERANCE * size)) / size
        return Result(parts, error, self.status_for(error))

    def measure(self, result: Result, report: Report) -> Result:
        poles, error, _ = resolved(Poles.of(self.system))
        parts, gap, size = self._split(poles)
        error = max(gap / size, error) if len(parts.kept.a) else 0.0
        return Result(parts, error, self.status_for(error))

    def give_verdict(self, result: Result) -> None:
        verdict.warn(verdict.inaccurate(result.error, "the split into a stable part and the rest"))

    def _split(self, poles: Poles) -> tuple[Parts, float, float]:
        """The parts, and what `Poles.compare` finds of their sum."""
        s, b, c, d, *_ = model = schur_model(poles.system)
        if self.least_margin is None:
            is_kept = poles.margins <= np.maximum(poles.errors, poles.margins.min())
        else:
            is_kept = poles.margins < self.least_margin
        k, growth = int(np.count_nonzero(is_kept)), 1.0
        if 0 < k < len(s):
            u = np.eye(len(s), dtype=s.dtype, order="F")
            if not _core.reorder_schur(s, u, is_kept.astype(np.intc)):
                raise np.linalg.LinAlgError(
                    "the poles to keep are too near the others to be split off"
                )
            b, c = u.conj().T @ b, c @ u
            with verdict.collecting():  # the sum is judged as a whole
                x = sylvester(s[:k, :k], -s[k:, k:], s[:k, k:])
            b[:k] -= x @ b[k:]
            c[:, k:] += c[:, :k] @ x
            growth += frobenius_norm(x)
        kept = model._replace(a=s[:k, :k], b=b[:k], c=c[:, :k], d=0 * d)
        rest = model._replace(a=s[k:, k:], b=b[k:], c=c[:, k:])
        return Parts(kept, rest, growth, poles), *poles.compare(joined(kept, rest))


def joined(first: Model, second: Model) -> Model:
    """The sum of two systems."""
    corner = np.zeros((len(first.a), len(second.a)))
    return first._replace(
        a=np.block([[first.a, corner], [corner.T, second.a]]),
        b=np.vstack([first.b, second.b]),
        c=np.hstack([first.c, second.c]),
        d=first.d + second.d,
    )


def balance_stable_part(
    system: SchurSystem, balance: bool, report: Report, least_margin: float | None = None
) -> tuple[Model | None, Balancing]:
    """The part that must be kept, if there is one, and the balancing of the rest.

    Poles are kept if they are stable by less than `least_margin`. By default a stable system keeps
    none, and any other those that rounding can make unstable.
    """
    if least_margin is None and (system.is_stable or not is_clear_of_boundary(system)):
        try:
            return None, balance_stable(system, balance, report)
        except UnstableError as error:
            if not np.isfinite(error.eigenvalues).all():
                raise
    may_keep = least_margin is None or not is_clear_of_boundary(system)
    if may_keep or (margins(system.poles(), system.model.discrete) < least_margin).any():
        kept, rest, *_ = driver.run(Split(system=system, least_margin=least_margin))
        if len(kept.a):
            return kept, balance_stable(in_schur_form(rest, balance), balance, report)
    return None, balance_stable(system, balance, report)


def balance_dense(model: Model, balance: bool, report: Report) -> tuple[Model | None, Balancing]:
    system = in_schur_form(model, balance, part(report, 0, 0.5))
    return balance_stable_part(system, balance, part(report, 0.5, 1))
