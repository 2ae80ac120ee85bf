"""Factors of both Gramians of a sparse model, or of its stable part."""

import numpy as np

from lyapkit._common.errors import UnstableError
from lyapkit._common.magnitudes import Array, exponent, shifted
from lyapkit._common.progress import Report, part
from lyapkit._low_rank.adi import Iteration
from lyapkit._low_rank.budget import NotConverged
from lyapkit._low_rank.deflation import POLE_LIMIT, unstable_subspaces
from lyapkit._low_rank.pencil import Pencil

# At the limit of the rank, factors with this relative residual may still give eight digits.
_ENOUGH = 1e-8
# A random vector has less than 1e-4 along a given mode once in 10,000 times. This is the square.
_PROBE_RESIDUAL = 1e-8
_DENSE = "pass lowrank=False if n×n arrays fit in memory"


def factors(
    pencil: Pencil, b: Array, c: Array, residual: float, report: Report
) -> tuple[Array, Array]:
    """Z and L with P ≈ Z Zᴴ and Q ≈ L Lᴴ, for the pencil and for b and c scaled near 1."""
    return (
        _factor(pencil, b, residual, part(report, 0, 0.5)),
        _factor(pencil.adjoint, c.conj().T, residual, part(report, 0.5, 1)),
    )


def _factor(pencil: Pencil, b: Array, residual: float, report: Report) -> Array:
    w = pencil.stable_inputs(shifted(b, -exponent(b)).astype(pencil.a.dtype))
    if not w.any() or pencil.deflated_count == pencil.order:
        return w[:, :0]
    first = float(np.linalg.norm(w, 2)) ** 2
    return np.array(
        Iteration(pencil, w, residual * first, report, _ENOUGH * first).run(), order="C"
    )


def require_no_hidden_pole(pencil: Pencil, work: float | None = None) -> None:
    """Raise for an unstable pole, even one that neither the inputs nor the outputs reach.

    No step of ADI shrinks the part along such a pole, so a random vector cannot converge.
    If `work` is given, the search ends without a word when it has taken that much.
    """
    if pencil.deflated_count == pencil.order:
        return
    w = np.random.default_rng(1).standard_normal((pencil.order, 1)).astype(pencil.a.dtype)
    budget, limit = pencil.budget, pencil.budget.limit
    budget.limit = limit if work is None else budget.spent + work
    try:
        Iteration(pencil, pencil.stable_inputs(w), _PROBE_RESIDUAL, None).run()
    except NotConverged:
        if work is None:
            raise
    finally:
        budget.limit = limit


def deflate_near(pencil: Pencil, error: UnstableError) -> None:
    """Deflate the pole that this error names, and the unstable ones near it."""
    pole, before, found = pencil.own_eigenvalue(error.eigenvalues[0]), pencil.deflated_count, 2
    # A search that has found several poles may have left copies of a multiple one.
    while found > 1 and pencil.deflated_count < pencil.order:
        if (bases := unstable_subspaces(pencil, pole)) is None:
            raise UnstableError(
                f"{pencil.subject} has more than {POLE_LIMIT} poles that are not stable, the most "
                f"that the low-rank route keeps. Check A's sign and the time base, or {_DENSE}",
                error.eigenvalues,
            ) from None
        pencil.deflate(*bases)
        found = bases[0].shape[1]
    if pencil.deflated_count == before:
        raise UnstableError(
            f"{pencil.subject} is not stable, and the sparse search cannot split its unstable "
            f"poles from the others. Rescale the states, or {_DENSE}",
            error.eigenvalues,
        ) from None
