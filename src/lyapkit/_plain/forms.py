"""The Schur form of a matrix or a pencil, packed as the extension takes it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lyapkit import _core
from lyapkit._plain.arrays import COMPLEX, REAL, Array

NEARLY_SINGULAR, UNSTABLE, OVERFLOW, NO_CONVERGENCE, NOT_FINITE = range(1, 6)


class Spectrum(NamedTuple):
    """The eigenvalues alpha / beta, where beta is real and not negative."""

    alpha: NDArray[np.complex128]
    beta: NDArray[np.float64]

    def eigenvalues(self) -> NDArray[np.complex128]:
        quotients = np.empty_like(self.alpha)
        with np.errstate(all="ignore"):
            quotients.real = self.alpha.real / self.beta
            quotients.imag = np.where(self.alpha.imag == 0, 0, self.alpha.imag / self.beta)
        return quotients


class Form(NamedTuple):
    packed: NDArray[np.float64]
    order: int
    has_e: bool
    is_complex: bool

    def spectrum(self) -> Spectrum:
        real, imaginary, beta = self.packed[: 3 * self.order].reshape(3, self.order)
        return Spectrum(real + 1j * imaginary, beta)

    def matrices(self) -> list[Array]:
        """Views of S and Q, and of T and Z for a pencil."""
        entries = self.packed[4 * self.order :].view(COMPLEX if self.is_complex else REAL)
        return [matrix.T for matrix in entries.reshape(-1, self.order, self.order)]


def reduce(a: Array, e: Array | None, *, as_complex: bool = False, where: str = "") -> Form:
    """Reduce one finite matrix or pencil."""
    is_complex = as_complex or a.dtype == COMPLEX or (e is not None and e.dtype == COMPLEX)
    if len(a) == 0:
        return Form(np.zeros(0), 0, e is not None, is_complex)
    packed, status = _core.reduce_form(a, e, is_complex)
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
    result = reduce(real[0], real[2] if form.has_e else None, as_complex=True)
    for outer, inner in zip(real[1::2], result.matrices()[1::2], strict=True):
        inner[...] = outer @ inner
    return result
