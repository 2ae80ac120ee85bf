"""Which poles of a system lie on the boundary of stability, as far as rounding can tell."""

from typing import NamedTuple

import numpy as np

from lyapkit._accuracy.wide import Wide
from lyapkit._common.magnitudes import EPS, Array, shifted
from lyapkit._core import SchurSystem
from lyapkit._systems.reading import Model
from lyapkit._systems.schur_system import form_of, in_schur_form, is_clear_of_boundary, margins

# Each repeated reduction can gain the digits of a double, and the third shows that two sufficed.
MOST_PASSES = 3


class Reach(NamedTuple):
    """A change of A: a part of its norm, and for a sampled system's poles on the side of z = 1 also
    a part of the norm of A − I.
    """

    rounding: float
    sampling: float = 0.0

    def clears(self, system: SchurSystem) -> bool:
        """Whether the condition of the Lyapunov equation shows that no pole is near."""
        part = self.rounding + self.sampling * system.model.discrete
        return system.bound * part <= EPS and is_clear_of_boundary(system)


# A Schur form is exact for an A that differs by a few roundings of its norm.
SCHUR_REACH = Reach(10 * EPS)


class Poles(NamedTuple):
    """How far each pole of a Schur form is on the stable side, and whether it is near the boundary:
    a change of A within some reach can move it there. `change` has that reach in absolute terms.
    """

    system: SchurSystem
    values: Array
    margins: Array
    is_near: Array
    change: Reach

    @staticmethod
    def of(system: SchurSystem, reach: Reach = SCHUR_REACH) -> "Poles":
        values = system.poles()
        if reach.clears(system):
            is_near, change = np.zeros(len(values), bool), [0.0, 0.0]
        else:
            is_near, *change = system.near_poles(reach.rounding * system.distortion, reach.sampling)
        return Poles(
            system, values, margins(values, system.model.discrete), is_near, Reach(*change)
        )

    def is_unresolved(self, growth: float) -> bool:
        """Whether the near poles are more than those on the boundary. Rounding scatters a multiple
        pole evenly, and moves its mean by only the change times the `growth` of their projector.
        """
        near = self.margins[self.is_near].tolist()
        most = growth * self.change.rounding + self.change.sampling
        return bool(near) and abs(sum(near)) > max(max(map(abs, near)) / 2, most)

    def has_one_on_boundary(self) -> bool:
        """Whether a pole is near the boundary even if it is perfectly conditioned."""
        changes = self.change.rounding + self.change.sampling * (self.values.real > 0)
        return bool((abs(self.margins) <= changes).any())

    def nearest_to_boundary(self) -> complex:
        return complex(self.values[np.where(self.is_near, abs(self.margins), np.inf).argmin()])

    def nearest(self, others: Array) -> Array:
        """The index of the pole that is nearest to each of the others."""
        return np.asarray(abs(others[:, None] - self.values).argmin(axis=1))

    def resolved(self, reach: Reach = SCHUR_REACH) -> "Poles | None":
        """The poles of a sampled plant cluster, and one Schur form does not resolve them. These are
        from a second one, in the basis of the first. None if that is out of range.
        """
        model = in_own_basis(self.system)
        is_finite = all(np.isfinite(x).all() for x in model[:3])
        return Poles.of(in_schur_form(model, is_bordered=True), reach) if is_finite else None


def projected_precisely(model: Model, left: Array, right: Array) -> Model:
    """The model in the basis `right`, tested against the rows of `left`, with its E divided out.

    It is found in twice the working precision, and so only each entry's own rounding is lost.
    """
    rows, columns = Wide.of(left), Wide.of(right)
    e = rows @ (columns if model.e is None else Wide.of(model.e) @ columns)

    def divided(x: Wide) -> Array:
        first = np.linalg.solve(e.high, x.high)
        return np.asarray(first + np.linalg.solve(e.high, (x + -(e @ Wide.of(first))).high))

    a, b = divided(rows @ Wide.of(model.a) @ columns), divided(rows @ Wide.of(model.b))
    return model._replace(a=a, b=b, c=(Wide.of(model.c) @ columns).high, e=None)


def in_own_basis(system: SchurSystem, other: Model | None = None) -> Model:
    """The given model, or another, in the basis of its Schur form.

    What the QR iteration has neglected is then below the diagonal, where balancing can scale it.
    """
    form = form_of(system)
    _, q, *pencil = form.matrices()
    rows, columns = form.powers().astype(np.intc).reshape(2, -1)
    left, right = shifted(q.conj().T, rows), shifted(pencil[1] if pencil else q, columns[:, None])
    return projected_precisely(other or system.model, left, right)
