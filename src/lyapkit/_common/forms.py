"""The Schur form of a matrix or a pencil, packed as the extension takes it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lyapkit import _core
from lyapkit._common.arrays import COMPLEX, REAL
from lyapkit._common.errors import singular_e
from lyapkit._common.magnitudes import Array, larger_parts
from lyapkit._common.progress import Report
from lyapkit._common.spectrum import Spectrum
from lyapkit._core import matmul

NEARLY_SINGULAR = _core.NEARLY_SINGULAR
UNSTABLE = _core.UNSTABLE
OVERFLOW = _core.OVERFLOW
NO_CONVERGENCE = _core.NO_CONVERGENCE
INACCURATE = _core.INACCURATE
NO_MEMORY = _core.NO_MEMORY
NOT_FINITE = _core.NOT_FINITE
UNDETERMINED = _core.UNDETERMINED
REFUSED_E = _core.REFUSED_E
PENDING = _core.PENDING
NEAR_SINGULAR_BOUND = _core.NEAR_SINGULAR_BOUND
WITH_RESULT = INACCURATE, NEARLY_SINGULAR
# Pickles hold packed forms, so raise this with any change to their meaning or to packed_form.h.
PACKING = 3


class Form(NamedTuple):
    packed: NDArray[np.float64]
    order: int
    has_e: bool
    is_complex: bool

    def spectrum(self) -> Spectrum:
        eigenvalues = self.packed[_core.form_slice("eigenvalues", self.order)]
        real, imaginary, beta = eigenvalues.reshape(3, self.order)
        errors = np.zeros((2, self.order))
        if self.order:
            matrices = self.matrices()
            # An eigenvalue that a permutation has isolated is exact.
            is_rounded = sum(np.count_nonzero(basis, axis=0) > 1 for basis in matrices[1::2]) > 0
            for error, matrix in zip(errors, matrices[::2], strict=False):
                error[is_rounded] = _rounding(matrix)
        a_power, e_power = self.upscaling() if self.order else (0, 0)
        return Spectrum(real + 1j * imaginary, beta, errors[0], errors[1], int(e_power - a_power))

    def eigenvalues(self) -> NDArray[np.complex128]:
        if self.has_e or not self.order or self.upscaling().any():
            return self.spectrum().eigenvalues()
        real, imaginary, _ = self.packed[_core.form_slice("eigenvalues", self.order)].reshape(3, -1)
        return np.asarray(real + 1j * imaginary)

    def powers(self) -> NDArray[np.float64]:
        """A view of the powers of two by which the rows and the columns were balanced."""
        return self.packed[_core.form_slice("powers", self.order)]

    def upscaling(self) -> NDArray[np.float64]:
        """A view of the powers of two that took A and E away from the ends of the range."""
        return self.packed[_core.form_slice("upscaling", self.order)]

    def norm_drop(self) -> NDArray[np.float64]:
        """A view of the bits by which balancing lowered the norm of the operator."""
        return self.packed[_core.form_slice("norm_drop", self.order)]

    def is_divided(self) -> bool:
        """Whether E has been divided out, so that the bases are not orthogonal."""
        distortion = self.packed[_core.form_slice("distortion", self.order)]
        return self.has_e and bool(distortion.any())

    def matrices(self) -> list[Array]:
        """Views of S and Q, and of T and Z for a pencil."""
        doubles = self.packed[_core.form_slice("matrices", self.order)]
        entries = doubles.view(COMPLEX if self.is_complex else REAL)
        return [matrix.T for matrix in entries.reshape(-1, self.order, self.order)]


def _rounding(matrix: Array) -> float:
    magnitudes = larger_parts(matrix)
    largest = magnitudes.max() or 1.0
    return float(2 * np.finfo(float).eps * largest * np.linalg.norm(magnitudes / largest))


def reduce(
    a: Array,
    e: Array | None,
    *,
    discrete: bool,
    balance: bool,
    as_complex: bool = False,
    may_divide: bool = False,
    needs_regular_e: bool = False,
    report: Report = None,
) -> Form:
    """Reduce one finite matrix or pencil."""
    is_complex = as_complex or a.dtype == COMPLEX or (e is not None and e.dtype == COMPLEX)
    if len(a) == 0:
        return Form(np.zeros(0), 0, e is not None, is_complex)
    modes = is_complex, discrete, balance, may_divide
    packed, status = _core.reduce_form(a, e, *modes, report, needs_regular_e)
    require_reduced(status)
    return Form(packed, len(a), e is not None, is_complex)


def require_reduced(status: int) -> None:
    if status == REFUSED_E:
        raise singular_e()
    if status == OVERFLOW:
        raise OverflowError("the Schur form is too large for float64")
    if status == NO_CONVERGENCE:
        raise np.linalg.LinAlgError("the iteration for the Schur form did not converge")


def balancing_powers(a: Array, e: Array | None, discrete: bool) -> tuple[Array, Array]:
    """The `powers` for the rows and for the columns that `reduce` would find."""
    is_complex = a.dtype == COMPLEX or (e is not None and e.dtype == COMPLEX)
    packed = _core.balance_form(a, e, is_complex, discrete)
    rows, columns = Form(packed, len(a), e is not None, is_complex).powers().reshape(2, -1)
    return rows.astype(np.intc), columns.astype(np.intc)


def made_complex(form: Form, discrete: bool) -> Form:
    """The complex form of an orthogonal real one, in which only the 2x2 blocks are left."""
    if form.is_complex or form.order == 0:
        return form._replace(is_complex=True)
    real = form.matrices()
    e = real[2] if form.has_e else None
    result = reduce(real[0], e, discrete=discrete, balance=False, as_complex=True)
    result.upscaling()[:] += form.upscaling()
    result.norm_drop()[:] = form.norm_drop()
    result.powers()[:] = form.powers()
    for outer, inner in zip(real[1::2], result.matrices()[1::2], strict=True):
        inner[...] = matmul(outer, inner)
    return result
