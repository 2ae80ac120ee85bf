"""Balanced truncation by the square-root method, for a stable system or the stable part of one."""

from typing import Any, NamedTuple

import numpy as np

from lyapkit._common.errors import UnstableError
from lyapkit._common.magnitudes import EPS, Array
from lyapkit._common.products import matmul
from lyapkit._common.progress import Report, part
from lyapkit._systems import sparse
from lyapkit._systems.reading import Model
from lyapkit._systems.schur_system import WideSystem, in_schur_form
from lyapkit._systems.splitting import settle, split
from lyapkit._systems.state_space import HankelBases, System


class Balancing(NamedTuple):
    """A stable system, its Hankel singular values, and what balances it."""

    model: Model
    values: Array
    bases: HankelBases

    def minimal_order(self) -> int:
        """The states above the level of rounding."""
        level = len(self.values) * EPS * self.values.max(initial=0)
        return min(int(np.count_nonzero(self.values > level)), int(self.bases.u.shape[1]))

    def truncated(self, order: int, match_dc: bool) -> Model:
        a, b, c, d, e, _ = model = self.model
        left, right = self.bases.projections(self.values[:order])
        # A balanced state is unique but for its sign. Its largest entry of B is made positive.
        inputs = left @ b
        if inputs.size:
            phases = np.exp(1j * np.angle(inputs[range(order), abs(inputs).argmax(1)]))
            phases = phases if np.iscomplexobj(inputs) else phases.real
            left, right = phases.conj()[:, None] * left, right * phases
        if not match_dc:
            return model._replace(a=matmul(left, a @ right), b=left @ b, c=c @ right, e=None)
        # The singular perturbation is the truncation of the system in 1/s, or in 1/(z − 1). This
        # way it matches the DC gain without the states that are dropped (Liu and Anderson 1989).
        states = _solve_at_dc(model, np.hstack([right if e is None else e @ right, b]))
        inner, outer = left @ (states if e is None else e @ states), c @ states
        a = np.linalg.inv(inner[:, :order])
        b, c = a @ inner[:, order:], outer[:, :order] @ a
        d = d - outer[:, order:] + outer[:, :order] @ b
        return model._replace(a=a + np.eye(order) * model.discrete, b=b, c=c, d=d, e=None)


def _solve_at_dc(model: Model, rhs: Array) -> Array:
    if model.is_sparse:
        return sparse.solve_at_dc(model, rhs)
    shift: Any = model.discrete and (np.eye(len(model.a)) if model.e is None else model.e)
    return np.linalg.solve(model.a - shift, rhs)


def balance_stable(model: Model, balance: bool = True, report: Report = None) -> Balancing:
    """It raises UnstableError as the Gramians do."""
    if model.is_sparse:
        return Balancing(model, *sparse.hankel_decomposition(model, report))
    a, b, c, _, e, _ = model
    values, bases = System(a, b, c, e, model.discrete, balance, report).hankel_decomposition()
    if bases is not None:
        return Balancing(model, values, bases)
    # The factors cannot be rounded before their product, so the whole change of basis is wide.
    with np.errstate(all="ignore"):
        balanced = WideSystem(model).balanced()
    root = np.diag(np.sqrt(values[: len(balanced.a)]))
    return Balancing(
        balanced, values, HankelBases(root, np.eye(len(root)), np.eye(len(root)), root)
    )


def balance_stable_part(
    model: Model, balance: bool, report: Report, least_margin: float | None = None
) -> tuple[Model | None, Balancing]:
    """The part that must be kept, if there is one, and the balancing of the rest.

    Poles are kept if they are stable by less than `least_margin`. By default a stable system keeps
    none, and any other those that rounding can make unstable.
    """
    if least_margin is None:
        try:
            return None, balance_stable(model, balance, report)
        except UnstableError as error:
            if model.is_sparse or not np.isfinite(error.eigenvalues).all():
                raise
    system = in_schur_form(model, balance, part(report, 0, 0.4))
    kept, rest, _ = split(settle(model, system), least_margin)
    if not len(kept.a):
        return None, balance_stable(model, balance, part(report, 0.4, 1))
    return kept, balance_stable(rest, balance, part(report, 0.4, 1))
