"""Plants as they are: with integrators, rigid-body modes and unstable poles."""

from typing import NamedTuple

import numpy as np

from everyday import models
from everyday.collection import Draw
from everyday.models import Model
from support.models import model_file

CHAINS, NETWORKS, SERVOS = "Free chains of masses", "Consensus networks", "Servos of type 1 to 3"
REAL = "Real plants"
_STEPS = 0.001, 0.01, 0.1


class Plant(NamedTuple):
    """`poles` are those that are off the boundary, in continuous time, and `on_boundary` counts
    the others. `step` is the sampling time, or 0.
    """

    model: Model
    poles: np.ndarray
    on_boundary: int
    step: float = 0

    def sampled(self, step):
        model = models.sampled(self.model, step)._replace(family=self.model.family)
        return self._replace(model=model, step=step)


def _with_integrators(model, count):
    poles = np.linalg.eigvals(model.a)
    return Plant(model, poles[abs(poles).argsort()[count:]], count)


def _laplacian(weights):
    return np.diag(weights.sum(axis=1)) - weights


def free_chain(draw):
    """Nothing holds it, so it has a double pole at 0. Friction makes that a single one."""
    n, frequency, damping = draw.order(2, 20), draw.scale(0.01, 1000), draw.scale(1e-4, 0.5)
    spread, friction = draw.scale(1, 100), draw.among(0, 0, draw.scale(1e-3, 1))
    masses, springs = (np.array([draw.scale(1, spread) for _ in range(k)]) for k in (n, n - 1))
    coupling = _laplacian(np.diag(springs, 1) + np.diag(springs, -1)) / masses[:, None]
    dampers = frequency * (damping * coupling + friction * np.eye(n))
    a = np.block([[0 * coupling, np.eye(n)], [-(frequency**2) * coupling, -dampers]])
    pushed, sensed = draw.order(0, n - 1), draw.order(0, 2 * n - 1)
    name = (
        f"{n} free masses spread by {spread:g}, {frequency:g} rad/s, damping {damping:g}, "
        f"friction {friction:g}, from {pushed} to {sensed}"
    )
    b, c = np.eye(2 * n, 1, -n - pushed) / masses[pushed], np.eye(1, 2 * n, sensed)
    return _with_integrators(Model(name, a, b, c), 1 if friction else 2)


def network(draw):
    """A ring with chords, whose agents tend to one value."""
    n, rate, is_directed = draw.order(3, 40), draw.scale(1e-3, 1e3), draw.among(False, True)
    weights = np.zeros((n, n))
    for i in range(n):
        weights[i, i - 1] = draw.scale(0.1, 10)
        weights[i, draw.order(0, n - 1)] += draw.among(0, draw.scale(0.1, 10))
    np.fill_diagonal(weights, 0)
    a = -rate * _laplacian(weights if is_directed else weights + weights.T)
    name = f"{'directed ' * is_directed}network of {n}, rate {rate:g}"
    b, c = np.eye(n, draw.order(1, 2)), np.eye(1, n, draw.order(0, n - 1))
    return _with_integrators(Model(name, a, b, c), 1)


def servo(draw):
    """Lags, perhaps a resonance, and some leads, behind one to three integrators."""
    integrators, rate, form = draw.order(1, 3), draw.scale(0.01, 100), draw.form()
    poles = [-rate * draw.scale(1, 100) for _ in range(draw.order(2, 5))]
    resonance = rate * draw.scale(1, 100) * (1j - draw.scale(0.005, 0.5))
    poles += draw.among([], [resonance, resonance.conjugate()])
    zeros = [-rate * draw.scale(0.1, 10) for _ in range(draw.order(0, 2))]
    name = f"servo of type {integrators}, {len(poles)} poles, {len(zeros)} zeros, rate {rate:g}"
    top, bottom = np.atleast_1d(np.poly(zeros)), np.poly(poles + [0] * integrators)
    return Plant(models.companion(name, top, bottom, form), np.array(poles), integrators)


def with_integrators(seed=0, count=40):
    """Of each family `count` continuous plants, and each of them sampled."""
    for family, make in (CHAINS, free_chain), (NETWORKS, network), (SERVOS, servo):
        draw = Draw(family, seed)
        for _ in range(count):
            plant = make(draw)
            yield (plant := plant._replace(model=plant.model._replace(family=family)))
            yield plant.sampled(draw.scale(0.01, 10) / abs(plant.poles).max())


def real_plants():
    """Each dense model of the folder, unshifted, and sampled at three rates.

    The complex flow, whose B and C are the identity, gets four of its inputs and outputs.
    """
    flow = model_file("Orr-Som")["A"].toarray()
    flow = Model("Orr-Som", flow, np.eye(len(flow))[:, ::25], np.eye(len(flow))[::25])
    for model in *models.stored_plants(), flow:
        poles = np.linalg.eigvals(model.a).astype(complex)
        if model.discrete:
            yield Plant(model._replace(family=REAL), np.log(poles), 0, 1)
            continue
        # Rounding splits a double pole by the root of eps.
        is_off = (abs(poles) > 1e-7 * abs(poles).max()) & (abs(poles.real) > 1e-13 * abs(poles))
        yield (plant := Plant(model._replace(family=REAL), poles[is_off], np.sum(~is_off)))
        # No one samples so slowly that an unstable mode grows by more than e in a step.
        unit = 1 / max(1, _STEPS[-1] * poles.real.max())
        yield from (plant.sampled(unit * step) for step in _STEPS)
