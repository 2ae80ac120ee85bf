"""Functions of a large, sparse system, from low-rank factors of its Gramians."""

import numpy as np

from lyapkit._accuracy import verdict
from lyapkit._accuracy.equation import TOLERANCE
from lyapkit._common.magnitudes import Array, frobenius_norm
from lyapkit._common.progress import Report, part
from lyapkit._low_rank.solving import gramian_factor
from lyapkit._systems.reading import Model
from lyapkit._systems.state_space import HankelBases

# The Hankel values lose digits against the residuals, so those are made this small.
_RESIDUAL = 1e-12
_PROMISED = 10 * TOLERANCE


def _factor(model: Model, adjoint: bool, report: Report) -> Array:
    rhs = model.c if adjoint else model.b
    return gramian_factor(
        model.a,
        rhs,
        model.e,
        discrete=model.discrete,
        adjoint=adjoint,
        report=report,
        tolerance=_PROMISED,
        aim=_RESIDUAL,
    )


def _factors(model: Model, report: Report) -> tuple[Array, Array, float]:
    """The Gramians are leftᴴ left and right rightᴴ. Last comes the H₂ norm without D.

    A small residual may hide states that are tiny in the given units, and yet count in the output.
    The two Gramians then give different norms.
    """
    right = _factor(model, False, part(report, 0, 0.5))
    left = _factor(model, True, part(report, 0.5, 1)).conj().T
    least, most = sorted([frobenius_norm(model.c @ right), frobenius_norm(left @ model.b)])
    if most - least > TOLERANCE * most:
        verdict.warn(verdict.inaccurate(1 - least / most, ()))
    return left, right, most


def hankel_decomposition(model: Model, report: Report) -> tuple[Array, HankelBases]:
    left, right, _ = _factors(model, report)
    hankel = left @ (right if model.e is None else model.e @ right)
    u, values, vh = np.linalg.svd(hankel, full_matrices=False)
    return values, HankelBases(left, u, vh, right)


def h2norm(model: Model, report: Report) -> float:
    norm = float(np.hypot(_factors(model, report)[2], frobenius_norm(model.d)))
    return np.inf if model.d.any() and not model.discrete else norm


def solve_at_dc(model: Model, rhs: Array) -> Array:
    """With A, or in discrete time with A − E."""
    from scipy.sparse import identity
    from scipy.sparse.linalg import splu

    matrix = model.a
    if model.discrete:
        matrix = matrix - (identity(len(rhs), format="csc") if model.e is None else model.e)
    return np.asarray(splu(matrix.astype(np.result_type(matrix.dtype, rhs)).tocsc()).solve(rhs))
