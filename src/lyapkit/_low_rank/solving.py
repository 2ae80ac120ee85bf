"""Reads a sparse equation, solves it for a low-rank factor, and judges the result."""

from typing import Any

import numpy as np

from lyapkit._accuracy import driver, verdict
from lyapkit._accuracy.driver import Problem
from lyapkit._common import forms
from lyapkit._common.arrays import COMPLEX, REAL, as_square, require_single
from lyapkit._common.magnitudes import EPS, Array, exponent, restored, shifted
from lyapkit._common.progress import Report, part
from lyapkit._common.result import Result
from lyapkit._low_rank.adi import Iteration, require_thin
from lyapkit._low_rank.factor import relative_residual
from lyapkit._low_rank.pencil import Pencil
from lyapkit._low_rank.sparse import Sparse, load_scipy, triangular_factor

# The iteration and the compression each get this part of the tolerance, and rounding the rest.
_SHARE = 0.25
_ITERATING_TIME = 0.85


def read_sparse(name: str, value: Any, order: int | None = None) -> Sparse:
    """A checked copy of a square matrix, dense or sparse, as CSC in float64 or complex128."""
    sparse = load_scipy().sparse
    if not sparse.issparse(value):
        return sparse.csc_matrix(require_single(name, as_square(name, value, order)))
    if len(value.shape) != 2 or value.shape[0] != value.shape[1]:
        raise ValueError(f"{name} must be square, but has shape {value.shape}")
    if order is not None and value.shape[0] != order:
        raise ValueError(f"{name} must be {order}x{order} as A is, but has shape {value.shape}")
    with np.errstate(all="ignore"):
        matrix = sparse.csc_matrix(value.astype(COMPLEX if value.dtype.kind == "c" else REAL))
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if not np.isfinite(matrix.data).all():
        entries, i = matrix.tocoo(), np.isfinite(matrix.data).argmin()
        place = [int(entries.row[i]), int(entries.col[i])]
        raise ValueError(f"{name} must be finite, but {name}{place} = {entries.data[i]}")
    return matrix


def gramian_factor(
    a: Sparse,
    b: Array,
    e: Sparse | None,
    *,
    discrete: bool,
    adjoint: bool,
    report: Report,
    tolerance: float,
) -> Array:
    """Z with X ≈ Z Zᴴ. a and e are from `read_sparse`; b is finite, and p×n if `adjoint`."""
    require_thin(b.shape)
    dtype = np.result_type(REAL, *(x.dtype for x in (a, b, e) if x is not None))
    b = (b.conj().T if adjoint else b).astype(dtype)
    if not len(b):
        return np.zeros((0, 0), dtype)
    if report is not None:
        report(0)
    a, e = a.astype(dtype, copy=False), None if e is None else e.astype(dtype, copy=False)
    with np.errstate(all="ignore"):
        pencil = Pencil(a, e, discrete)
        pencil = pencil.adjoint if adjoint else pencil
        factor: Array = driver.run(_Factor(pencil=pencil, b=b, tolerance=tolerance), report)
    return factor


class _Factor(Problem):
    """The error and the tolerance are relative residuals."""

    pencil: Pencil
    b: Array

    def solve(self, report: Report) -> Result:
        if not self.b.any():
            return Result(np.zeros((len(self.b), 0), self.b.dtype))
        power = exponent(self.b)
        b = shifted(self.b, -power)
        if b.shape[1] > len(b):
            b = triangular_factor(b.conj().T).conj().T
        target = _SHARE * max(self.tolerance, EPS) * float(np.linalg.norm(b, 2)) ** 2
        z = Iteration(self.pencil, b, target, part(report, 0, _ITERATING_TIME)).run()
        z = np.array(z, order="C")
        residual = relative_residual(self.pencil, z, b)
        z = restored("the factor is", z, power + self.pencil.power)
        return Result(z, residual, 0 if residual <= self.tolerance else forms.INACCURATE)

    def give_verdict(self, result: Result) -> None:
        verdict.warn(
            f"rounding errors leave a relative residual of {result.error:.1e}, "
            f"which is above the tolerance of {self.tolerance:.1e}"
        )
