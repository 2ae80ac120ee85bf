"""Finds the invariant subspaces of the unstable poles near one that the iteration has met.

The method is block Arnoldi for (a − σ e)⁻¹ e, with σ beside that pole, from the right and from the
left. It takes Schur vectors, as a rigid-body mode has too few eigenvectors.
"""

from typing import NamedTuple

import numpy as np

from lyapkit._common.magnitudes import EPS, Array
from lyapkit._low_rank.pencil import Pencil
from lyapkit._low_rank.sparse import SparseLU, load_scipy
from lyapkit._low_rank.stability import ROUNDING

# Each pole costs two vectors and a product in every step, and a search if it lies on its own.
POLE_LIMIT = 50

# The sizes of a block and of the basis that are tried. A block finds as many equal poles. The
# last basis has four vectors for each pole that may be kept, and a few blocks more.
_SIZES = (2, 28), (4, 96), (8, 240)
# σ starts this far from the pole, in the pencil's units, and comes nearer by this factor.
_OFFSET, _APPROACH = 0.01, 0.03
# Rounding scatters a multiple pole. Those within this part of the offset are taken together.
_CLUSTER = 0.01
# Relative residuals: of a Ritz pair that has converged, and of one that is likely to be a pole.
# The projection on both subspaces leaves the model an error of about the square of the first.
_CONVERGED, _PLAUSIBLE = 1e-10, 1e-3


class _Ritz(NamedTuple):
    """An orthonormal basis, the operator in it, its eigenvalues, and their relative residuals."""

    basis: Array
    matrix: Array
    values: Array
    residuals: Array


def unstable_subspaces(pencil: Pencil, pole: complex) -> tuple[Array, Array] | None:
    """The right and left bases for poles near `pole` that are not clearly stable, nor deflated.

    They may be empty, and are real for a real pencil. None stands for more poles than the limit.
    """
    shift, offset, lu = _shift_beside(pencil, pole)
    # In complex arithmetic a real pencil's poles are taken above the axis, and then mirrored.
    is_half = pencil.is_real and bool(shift.imag)
    near = _CLUSTER * offset
    for sizes in _SIZES:
        sides = [_arnoldi(pencil, lu, shift, sizes, adjoint) for adjoint in (False, True)]
        poles = [shift + 1 / sides[0].values, shift + 1 / sides[1].values.conj()]
        wanted = [(x.real > -near) & ((x.imag > near) | (not is_half)) for x in poles]
        found = [x & (side.residuals < _CONVERGED) for x, side in zip(wanted, sides, strict=True)]
        likely = [x & (side.residuals < _PLAUSIBLE) for x, side in zip(wanted, sides, strict=True)]
        if pencil.deflated_count + (1 + is_half) * min(x.sum() for x in likely) > POLE_LIMIT:
            return None
        if len({int(x.sum()) for x in found + likely}) == 1:
            break
    is_pair = (abs(poles[0][:, None] - poles[1]) < near) & found[0][:, None] & found[1]
    right, left = (
        side.basis @ _schur_vectors(side.matrix, side.values, np.asarray(is_pair.any(axis)))
        for side, axis in zip(sides, (1, 0), strict=True)
    )
    if right.shape != left.shape:
        # One side has found more copies of a multiple pole. The rest are left to the next search.
        u, cosines, vh = np.linalg.svd(left.conj().T @ pencil.times_e(right))
        right, left = right @ vh[: len(cosines)].conj().T, left @ u[:, : len(cosines)]
    right, left = _without_stable_poles(pencil, right, left, offset)
    if is_half:
        right, left = (np.linalg.qr(np.hstack([x.real, x.imag]))[0] for x in (right, left))
    return right, left


def _shift_beside(pencil: Pencil, pole: complex) -> tuple[complex, float, SparseLU]:
    """σ, its distance from the pole, and the LU of a − σ e.

    σ comes no nearer than the pole needs to converge, as a multiple one would swamp all others.
    """
    offset = _OFFSET * max(abs(pole), 1)
    while True:
        is_real = pencil.is_real and abs(pole.imag) < offset
        shift = complex(pole.real if is_real else pole) + offset
        while (lu := pencil.shifted_lu(-shift)) is None:
            shift += _CLUSTER * offset
        ritz = _arnoldi(pencil, lu, shift, _SIZES[0], False)
        is_near = abs(shift + 1 / ritz.values - pole) < _CLUSTER * offset
        if (is_near.any() and ritz.residuals[is_near].max() < _CONVERGED) or offset < EPS:
            return shift, offset, lu
        offset *= _APPROACH


def _arnoldi(
    pencil: Pencil, lu: SparseLU, shift: complex, sizes: tuple[int, int], adjoint: bool
) -> _Ritz:
    side = pencil.adjoint if adjoint else pencil
    block, size = sizes[0], min(sizes[1], pencil.order - pencil.deflated_count)
    dtype = complex if shift.imag else pencil.a.dtype
    basis, images = (np.empty((pencil.order, size), dtype, order="F") for _ in range(2))
    random = np.random.default_rng(pencil.deflated_count)
    for j in range(size):
        start = images[:, j - block] if j >= block else random.standard_normal(pencil.order)
        x = _orthogonalized(side, start, basis[:, :j])
        if x is None:  # the space is invariant
            x = _orthogonalized(side, random.standard_normal(pencil.order), basis[:, :j])
        basis[:, j] = 0 if x is None else x
        images[:, j] = side.stable_states(lu.solve(side.times_e(basis[:, j]), "NH"[adjoint]))
    pencil.budget.spend_on_solve(lu, size)
    pencil.budget.spend_on_basis(pencil.order, 2 * size)
    matrix = basis.conj().T @ images
    images -= basis @ matrix
    values, vectors = np.linalg.eig(matrix)
    # Only the last block's images leave the space.
    residuals = np.linalg.norm(images[:, -block:] @ vectors[-block:], axis=0) / abs(values)
    return _Ritz(basis, matrix, values.astype(complex), residuals)


def _orthogonalized(pencil: Pencil, x: Array, basis: Array) -> Array | None:
    """A unit vector along x's part outside the basis, or None if that is rounding error."""
    for _ in range(2):
        x = pencil.stable_states(x / np.linalg.norm(x))
        x = x - basis @ (x.conj() @ basis).conj()
    length = np.linalg.norm(x)
    return x / length if length > 0.1 else None


def _without_stable_poles(
    pencil: Pencil, right: Array, left: Array, offset: float
) -> tuple[Array, Array]:
    """The bases for the poles that a rounding error in each entry of a can make unstable."""
    if not right.size:
        return right, left
    dual = np.linalg.solve(left.conj().T @ pencil.times_e(right), left.conj().T)
    matrix = dual @ (pencil.a @ right)
    poles, y, x = load_scipy().linalg.eig(matrix, left=True)
    moduli = (abs(y) * (abs(dual) @ (abs(pencil.a) @ abs(right)) @ abs(x))).sum(axis=0)
    # The search has rounding errors of its own, even where a has a row of zeros.
    errors = ROUNDING * (moduli + offset + np.linalg.norm(matrix))
    errors = errors / abs((y.conj() * x).sum(axis=0))
    is_kept = -poles.real <= errors
    # A multiple pole cannot be split, even if rounding can take only part of it to the boundary.
    is_kept |= (abs(poles[:, None] - poles[is_kept]) < errors[:, None]).any(axis=1)
    if is_kept.all():
        return right, left
    return (
        right @ _schur_vectors(matrix, poles, is_kept),
        dual.conj().T @ _schur_vectors(matrix.conj().T, poles.conj(), is_kept),
    )


def _schur_vectors(matrix: Array, values: Array, is_chosen: Array) -> Array:
    """A basis of the invariant subspace for the chosen ones of the eigenvalues."""

    def select(real: complex, imaginary: float = 0) -> bool:
        return bool(is_chosen[abs(values - (real + 1j * imaginary)).argmin()])

    _, vectors, count = load_scipy().linalg.schur(matrix, sort=select)
    return np.asarray(vectors[:, :count])
