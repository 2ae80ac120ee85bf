"""Drops the copies of an unstable pole that several entries of a transfer function matrix share.

Each entry is given states of its own. Copies of a stable pole are harmless: they have Hankel values
of zero, and reduction drops them. Those of any other pole would be kept in every reduced model.
"""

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


def _without_unobservable(system: Matrices, pole: complex) -> Matrices | None:
    """The system less one mode at this pole, or a real system's pair, if C does not see it."""
    a, b, c, d = system
    is_real = not np.iscomplexobj(a)
    shift = pole.real if is_real and abs(pole.imag) <= _HIDDEN * abs(pole) else pole
    sizes = np.vstack([abs(a) + abs(pole) * np.eye(len(a)), abs(c)]).max(axis=1, keepdims=True)
    rows = np.vstack([a - shift * np.eye(len(a)), c]) / np.where(sizes, sizes, 1)
    _, values, vh = np.linalg.svd(rows, full_matrices=False)
    if values[-1] > _HIDDEN:
        return None
    x = np.where(abs(vh[-1]) > len(a) * EPS, vh[-1].conj(), 0)  # exact integrators stay exact
    modes = np.array([x.real, x.imag] if is_real and np.iscomplexobj(x) else [x]).T
    for _ in range(modes.shape[1]):  # elimination keeps more of the structure than a rotation would
        k = abs(modes[:, 0]).argmax()
        x = modes[:, :1] / modes[k, 0]
        a, b, modes = (np.delete(each - x * each[k], k, axis=0) for each in (a, b, modes))
        a, c, modes = np.delete(a, k, axis=1), np.delete(c, k, axis=1), modes[:, 1:]
    return a, b, c, d


def _transposed(system: Matrices) -> Matrices:
    a, b, c, d = system
    return a.T, c.T, b.T, d.T


def _response(system: Matrices, points: Array) -> Array:
    a, b, c, d = system
    return np.array([c @ np.linalg.solve(z * np.eye(len(a)) - a, b) + d for z in points])


def without_copies(system: Matrices, denominators: list[Array], discrete: bool) -> Matrices:
    """A has a block for each denominator. A mode goes only if the response stays as it is."""
    poles = list(map(np.roots, denominators)) if len(denominators) > 1 else []
    if not (shared := _shared(poles, discrete)):
        return system
    a, b, c, d = system
    if not discrete:
        powers = np.concatenate(list(map(_state_powers, denominators)))
        a, c = shifted(a, powers[:, None] - powers), shifted(c, -powers)
    points = np.unique(points_near(np.concatenate(poles), discrete))
    given, left = _response(system, points), (a, b, c, d)
    # An entry that is zero is measured by the others of its output and its input.
    gains = abs(given)
    others = np.minimum(gains.max(axis=1, keepdims=True), gains.max(axis=2, keepdims=True))
    allowed = TOLERANCE * np.where(gains, gains, others)
    for _ in ("unobservable", "uncontrollable"):
        for pole in shared:
            while len(left[0]) and (less := _without_unobservable(left, pole)):
                if not (abs(_response(less, points) - given) <= allowed).all():
                    break
                left = less
        left, given, allowed = _transposed(left), given.swapaxes(1, 2), allowed.swapaxes(1, 2)
    return left if len(left[0]) < len(a) else system
