"""The Schur form of a matrix or a pencil, packed as the extension takes it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lyapkit import _core
from lyapkit._plain.arrays import COMPLEX, REAL, Array
from lyapkit._plain.progress import Report

NEARLY_SINGULAR, UNSTABLE, OVERFLOW, NO_CONVERGENCE, NOT_FINITE = range(1, 6)


class Spectrum(NamedTuple):
    """The eigenvalues alpha / beta, where beta is real and not negative."""

    alpha: NDArray[np.complex128]
    beta: NDArray[np.float64]
    # How far rounding has moved each, if it is well conditioned.
    alpha_error: NDArray[np.float64]
    beta_error: NDArray[np.float64]

    def eigenvalues(self) -> NDArray[np.complex128]:
        quotients = np.empty_like(self.alpha)
        with np.errstate(all="ignore"):
            quotients.real = self.alpha.real / self.beta
            quotients.imag = self.alpha.imag / self.beta
        quotients[self.beta == 0] = np.where(self.alpha == 0, np.nan, np.inf)[self.beta == 0]
        return quotients


class Form(NamedTuple):
    packed: NDArray[np.float64]
    order: int
    has_e: bool
    is_complex: bool

    def spectrum(self) -> Spectrum:
        real, imaginary, beta = self.packed[: 3 * self.order].reshape(3, self.order)
        errors = np.zeros((2, self.order))
        if self.order:
            matrices = self.matrices()
            # An eigenvalue that a permutation has isolated is exact.
            is_rounded = sum(np.count_nonzero(basis, axis=0) > 1 for basis in matrices[1::2]) > 0
            for error, matrix in zip(errors, matrices[::2], strict=False):
                error[is_rounded] = _rounding(matrix)
        return Spectrum(real + 1j * imaginary, beta, *errors)

    def powers(self) -> NDArray[np.float64]:
        """A view of the powers of two by which the rows and the columns were balanced."""
        return self.packed[3 * self.order : 5 * self.order]

    def matrices(self) -> list[Array]:
        """Views of S and Q, and of T and Z for a pencil."""
        entries = self.packed[8 * self.order :].view(COMPLEX if self.is_complex else REAL)
        return [matrix.T for matrix in entries.reshape(-1, self.order, self.order)]


def _rounding(matrix: Array) -> float:
    magnitudes = np.maximum(abs(matrix.real), abs(matrix.imag))
    largest = magnitudes.max() or 1.0
    return float(2 * np.finfo(float).eps * largest * np.linalg.norm(magnitudes / largest))


def reduce(
    a: Array,
    e: Array | None,
    *,
    balance: bool,
    as_complex: bool = False,
    where: str = "",
    report: Report = None,
) -> Form:
    """Reduce one finite matrix or pencil."""
    is_complex = as_complex or a.dtype == COMPLEX or (e is not None and e.dtype == COMPLEX)
    if len(a) == 0:
        return Form(np.zeros(0), 0, e is not None, is_complex)
    packed, status = _core.reduce_form(a, e, is_complex, balance, report)
    if status == OVERFLOW:
        raise OverflowError(f"the Schur form is too large for float64{where}")
    if status == NO_CONVERGENCE:
        raise np.linalg.LinAlgError(f"the iteration for the Schur form did not converge{where}")
    return Form(packed, len(a), e is not None, is_complex)


def made_complex(form: Form) -> Form:
    """The complex form of a real one, whose 2x2 blocks are all that is left to reduce."""
    if form.order == 0:
        return form._replace(is_complex=True)
    real = form.matrices()
    result = reduce(real[0], real[2] if form.has_e else None, balance=False, as_complex=True)
    result.powers()[:] = form.powers()
    for outer, inner in zip(real[1::2], result.matrices()[1::2], strict=True):
        inner[...] = outer @ inner
    return result
