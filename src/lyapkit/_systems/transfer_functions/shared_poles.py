"""Drops the copies of an unstable pole that several entries of a transfer function matrix share.

Each entry is given states of its own. Copies of a stable pole are harmless: they have Hankel values
of zero, and reduction drops them. Those of any other pole would be kept in every reduced model.
"""

from collections.abc import Callable

import numpy as np

from lyapkit._accuracy.driver import TOLERANCE
from lyapkit._common.magnitudes import EPS, Array, shifted
from lyapkit._systems.transfer_functions.common import NEAR, Matrices, points_near
from lyapkit._systems.transfer_functions.common_factor import envelope

# The residual of a hidden mode is ε times the condition number of its pole, which may be 1e4.
_HIDDEN = EPS**0.75


def _shared(poles: list[Array], discrete: bool) -> list[complex]:
    """The poles that are not clearly stable and that lie in more than one block."""
    found = []
    for k, own in enumerate(poles):
        others = np.concatenate(poles[:k] + poles[k + 1 :])
        for pole in own[abs(own) > 1 - NEAR if discrete else own.real >= -NEAR * abs(own)]:
            if (abs(others - pole) <= NEAR * abs(pole)).any():
                # Rounding scatters a multiple pole, but leaves the mean accurate.
                found += [own[abs(own - pole) <= NEAR * abs(pole)].mean(), pole]
    return list(dict.fromkeys(map(complex, found)))


def _state_powers(denominator: Array) -> Array:
    """Units for the states of a controller form, in which each row is of the size of one pole."""
    sizes = np.log2(envelope(np.trim_zeros(denominator / denominator[0], "b")))
    integrators = np.arange(1, len(denominator) - len(sizes) + 1)
    slowest = sizes[-1] - sizes[-2] if len(sizes) > 1 else 0
    return np.asarray(np.append(sizes, sizes[-1] + slowest * integrators)[:-1].round(), int)


def _unobservable(system: Matrices, pole: complex) -> tuple[Array, float]:
    """Rows with the modes at this pole that C does not see, and the least residual of any mode."""
    a, _, c, _ = system
    shift = pole.real if np.isrealobj(a) and abs(pole.imag) <= _HIDDEN * abs(pole) else pole
    sizes = np.vstack([abs(a) + abs(pole) * np.eye(len(a)), abs(c)]).max(axis=1, keepdims=True)
    rows = np.vstack([a - shift * np.eye(len(a)), c]) / np.where(sizes, sizes, 1)
    _, values, vh = np.linalg.svd(rows, full_matrices=False)
    x = vh[values <= _HIDDEN][::-1].conj()
    # Exact integrators stay exact.
    return np.where(abs(x) > len(a) * EPS, x, 0), values.min(initial=1)


def _is_pair(system: Matrices, vectors: Array) -> bool:
    return np.isrealobj(system[0]) and np.iscomplexobj(vectors)


def _without(system: Matrices, vectors: Array) -> Matrices:
    """The system less these unobservable modes, and less their conjugates if it is real."""
    a, b, c, d = system
    modes = (np.vstack([vectors.real, vectors.imag]) if _is_pair(system, vectors) else vectors).T
    for _ in range(modes.shape[1]):  # elimination keeps more of the structure than a rotation would
        k = abs(modes[:, 0]).argmax()
        x = modes[:, :1] / modes[k, 0]
        a, b, modes = (np.delete(each - x * each[k], k, axis=0) for each in (a, b, modes))
        a, c, modes = np.delete(a, k, axis=1), np.delete(c, k, axis=1), modes[:, 1:]
    return a, b, c, d


def _transposed(system: Matrices) -> Matrices:
    a, b, c, d = system
    return a.T, c.T, b.T, d.T


def _response(system: Matrices, z: complex) -> Array:
    a, b, c, d = system
    return np.asarray(c @ np.linalg.solve(z * np.eye(len(a)) - a, b) + d)


def _observable(
    system: Matrices, poles: list[complex], responds_alike: Callable[[Matrices], bool]
) -> Matrices:
    """The system less the modes at these poles that C does not see."""
    settled: list[tuple[complex, float]] = []
    for pole in poles:
        while len(system[0]) and all(abs(pole - x) >= radius for x, radius in settled):
            vectors, residual = _unobservable(system, pole)
            # All copies go at once if they can. Each failure halves their number.
            most = min(len(vectors), len(system[0]) // (1 + _is_pair(system, vectors)))
            counts = [most >> k for k in range(most.bit_length())]
            trials = (_without(system, vectors[:count]) for count in counts)
            with np.errstate(all="ignore"):  # the vectors of a scattered real pole are dependent
                less = next(filter(responds_alike, trials), None)
            if less is None:
                # The residual changes by at most twice the relative change of the pole.
                settled.append((pole, abs(pole) * (residual - _HIDDEN) / 2))
                break
            system = less
    return system


def without_copies(system: Matrices, denominators: list[Array], discrete: bool) -> Matrices:
    """A has a block for each denominator. A mode goes only if the response stays as it is."""
    poles = list(map(np.roots, denominators)) if len(denominators) > 1 else []
    if not (shared := _shared(poles, discrete)):
        return system
    a, b, c, d = system
    if not discrete:
        powers = np.concatenate(list(map(_state_powers, denominators)))
        a, c = shifted(a, powers[:, None] - powers), shifted(c, -powers)
    points = points_near(np.concatenate(poles), discrete)
    if np.isrealobj(a):
        points = np.where(points.imag < 0, points.conj(), points)
    # Copies of a pole differ by rounding, and one point serves for all.
    points = points[np.unique(np.log(points - discrete).round(6), return_index=True)[1]]
    given, left = np.array([_response(system, z) for z in points]), (a, b, c, d)
    # An entry that is zero is measured by the others of its output and its input.
    gains = abs(given)
    others = np.minimum(gains.max(axis=1, keepdims=True), gains.max(axis=2, keepdims=True))
    allowed = TOLERANCE * np.where(gains, gains, others)

    order = list(range(len(points)))

    def responds_alike(other: Matrices) -> bool:
        for k in order:
            if not (abs(_response(other, points[k]) - given[k]) <= allowed[k]).all():
                order.insert(0, order.pop(order.index(k)))  # the next trial tends to fail here too
                return False
        return True

    left = _observable(left, shared, responds_alike)
    left = _observable(_transposed(left), shared, lambda dual: responds_alike(_transposed(dual)))
    left = _transposed(left)
    return left if len(left[0]) < len(a) else system
