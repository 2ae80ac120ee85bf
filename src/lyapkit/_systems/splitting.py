"""A system as a sum: the poles that are not stable, and the rest."""

from typing import NamedTuple

import numpy as np

from lyapkit import _core
from lyapkit._accuracy import verdict
from lyapkit._accuracy.equation import TOLERANCE
from lyapkit._accuracy.wide import Wide
from lyapkit._common import forms
from lyapkit._common.magnitudes import EPS, Array, frobenius_norm, shifted
from lyapkit._equations.sylvester import sylvester
from lyapkit._systems.reading import Model
from lyapkit._systems.schur_system import SchurSystem, in_schur_form, margins

_MOST_PASSES, _POINTS = 3, 4


class Settled(NamedTuple):
    """A Schur form, how far rounding can move each pole, and the error of its response."""

    system: SchurSystem
    pole_errors: Array
    error: float

    def margins(self) -> Array:
        return margins(self.system.poles, self.system.model.discrete)

    def is_on_boundary(self) -> Array:
        return np.asarray(abs(self.margins()) <= self.pole_errors)

    def distance(self, other: Model) -> float:
        """Between two responses, near some of the poles that are off the boundary."""
        model, poles = self.system.model, self.system.poles[~self.is_on_boundary()]
        if not len(poles):
            return 0.0
        rates = np.minimum(abs(np.log(poles)), 3) if model.discrete else abs(poles)
        points = (0.03 + 1j) * np.unique(np.quantile(rates, np.linspace(0, 1, _POINTS)))
        own, others = (
            np.vstack([_response(each, z) for z in (np.exp(points) if model.discrete else points)])
            for each in (model, other)
        )
        gap = frobenius_norm(own - others)
        return gap / max(gap, frobenius_norm(own)) if gap else 0.0


def _response(model: Model, z: complex) -> Array:
    states = np.linalg.solve(z * np.eye(len(model.a)) - model.a, model.b)
    return np.asarray(model.c @ states + model.d)


def pole_errors(system: SchurSystem) -> Array:
    """By trial, as a condition number says nothing of a multiple pole."""
    a = system.model.a
    if not len(a):
        return np.zeros(0)
    size = 4 * EPS * system.distortion * max(frobenius_norm(a), system.model.discrete)
    noise = np.random.default_rng(0).standard_normal(a.shape) * (size / len(a) ** 0.5)
    moves = abs(system.poles[:, None] - np.linalg.eigvals(a + noise)).min(1)
    return np.asarray(np.maximum(4 * moves, size))


def _in_basis(model: Model, form: forms.Form) -> Model:
    """The same system in the basis of its Schur form, to twice the working precision.

    What the QR iteration has neglected is then below the diagonal, where balancing can scale it.
    """
    _, q, *pencil = form.matrices()
    rows, columns = np.zeros((2, len(q)), np.intc)
    if (powers := form.powers()).any():
        rows, columns = powers.astype(np.intc).reshape(2, -1)
    left = Wide.of(shifted(q.conj().T, rows))
    right = Wide.of(shifted(pencil[1] if pencil else q, columns[:, None]))
    e = left @ (right if model.e is None else Wide.of(model.e) @ right)

    def divided(x: Wide) -> Array:
        first = np.linalg.solve(e.high, x.high)
        return np.asarray(first + np.linalg.solve(e.high, (x + -(e @ Wide.of(first))).high))

    a, b = divided(left @ Wide.of(model.a) @ right), divided(left @ Wide.of(model.b))
    return model._replace(a=a, b=b, c=(Wide.of(model.c) @ right).high, e=None)


def settle(model: Model, system: SchurSystem) -> Settled:
    """The poles of a sampled plant cluster, and one Schur form does not resolve them. It is
    repeated in its own basis until the response stays.
    """
    found = Settled(system, pole_errors(system), 0.0)
    for _ in range(_MOST_PASSES):
        if found.system.form is None:
            break
        with np.errstate(all="ignore"):
            model = _in_basis(model, found.system.form)
            if not all(np.isfinite(x).all() for x in model[:3]):
                return found._replace(error=np.inf)
            system = in_schur_form(model)
            better = Settled(system, pole_errors(system), 0.0)
            error = better.distance(found.system.model)
        if error < TOLERANCE and better.is_on_boundary().sum() >= found.is_on_boundary().sum():
            return found._replace(error=error)
        found = better._replace(error=error)
    return found


def split(settled: Settled, least_margin: float | None = None) -> tuple[Model, Model, float]:
    """The poles that are kept, and the others with D, both in Schur form. Last comes the factor by
    which the split has magnified B.

    A pole is kept if it is stable by less than `least_margin`. By default those are kept that
    rounding can make unstable, and at least one.
    """
    model, own = settled.system.model, settled.margins()
    if least_margin is None:
        is_kept = own <= np.maximum(settled.pole_errors, own.min())
    else:
        is_kept = own < least_margin
    k = int(np.count_nonzero(is_kept))
    s, b, c, growth = np.array(model.a, order="F"), model.b, model.c, 1.0
    if 0 < k < len(s):
        u = np.eye(len(s), dtype=s.dtype, order="F")
        if not _core.reorder_schur(s, u, is_kept.astype(np.intc)):
            raise np.linalg.LinAlgError("the poles to keep are too near the others to be split off")
        b, c = u.conj().T @ b, c @ u
        with verdict.collecting():  # the sum is judged as a whole
            x = sylvester(s[:k, :k], -s[k:, k:], s[:k, k:])
        b, c = np.vstack([b[:k] - x @ b[k:], b[k:]]), np.hstack([c[:, :k], c[:, k:] + c[:, :k] @ x])
        growth += frobenius_norm(x)
    kept = model._replace(a=s[:k, :k], b=b[:k], c=c[:, :k], d=0 * model.d)
    rest = model._replace(a=s[k:, k:], b=b[k:], c=c[:, k:])
    with np.errstate(all="ignore"):
        error = max(settled.distance(joined(kept, rest)), settled.error)
    if k and not error < TOLERANCE:
        verdict.warn(verdict.inaccurate(error, (), "the split into a stable part and the rest"))
    return kept, rest, growth


def joined(first: Model, second: Model) -> Model:
    """Their sum."""
    corner = np.zeros((len(first.a), len(second.a)))
    return first._replace(
        a=np.block([[first.a, corner], [corner.T, second.a]]),
        b=np.vstack([first.b, second.b]),
        c=np.hstack([first.c, second.c]),
        d=first.d + second.d,
    )
