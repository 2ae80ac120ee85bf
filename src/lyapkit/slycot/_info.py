"""The one table from a routine's INFO to an exception or a warning."""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lyapkit import _core
from lyapkit._common.spectrum import exact_spectrum, least_stable, nearest_pair, show_eigenvalue
from lyapkit.slycot.exceptions import (
    SingularEquationWarning,
    SlycotArithmeticError,
    SlycotError,
    SlycotParameterError,
    SlycotResultWarning,
    SlycotWarning,
)


class Given(NamedTuple):
    """Copies of the matrices of a call that fails the screen. `second` is E, or a B beside A.

    The right-hand side of a Lyapunov equation is whole, and has the sign of the Python API's Q.
    """

    a: NDArray[np.float64]
    second: NDArray[np.float64] | None
    rhs: NDArray[np.float64]
    transposed: bool
    wants_solution: bool = True


class Status(NamedTuple):
    """How a call ended, if it was not a plain success."""

    routine: str
    info: int
    discrete: bool
    eigenvalues: NDArray[np.complex128]
    scale_underflowed: bool
    not_finite: bool = False  # only an installed SLICOT leaves NaN or Inf in its results
    # A Sylvester equation's A; `eigenvalues` are then those of B.
    left_eigenvalues: NDArray[np.complex128] | None = None
    given: Given | None = None
    # What the checked solve has to say, in place of the table's words.
    finding: str | None = None

    @property
    def subject(self) -> str:
        return "the pencil (A, E)" if self.routine.startswith("sg") else "A"


def _nearest_singular_pair(status: Status) -> tuple[complex, complex]:
    w, left = status.eigenvalues, status.left_eigenvalues
    # The discrete Sylvester equation has + X where the others have - X.
    sign = -1 if left is not None and status.discrete else 1
    first, second, _ = nearest_pair(
        exact_spectrum(w if left is None else left if sign == 1 else -left),
        exact_spectrum(w),
        status.discrete,
    )
    return first if sign == 1 else 0 - first, second


def _least_stable(status: Status) -> str:
    return show_eigenvalue(least_stable(status.eigenvalues, status.discrete))


def _singular(status: Status) -> str:
    if degenerate := _degenerate_pencil(status):
        return f"{degenerate}, and the results may be inaccurate"
    first, second = _nearest_singular_pair(status)
    relation = "product is nearest to 1" if status.discrete else "sum is nearest to 0"
    return (
        "the Lyapunov equation is singular or nearly so, and the results may be inaccurate: "
        f"the eigenvalues of {status.subject} whose {relation} are "
        f"{show_eigenvalue(first)} and {show_eigenvalue(second)}"
    )


def _barely_stable(status: Status) -> str:
    boundary = "unit circle" if status.discrete else "imaginary axis"
    return (
        f"the Lyapunov equation is nearly singular, and U may be inaccurate: {status.subject} is "
        f"only just stable, and its eigenvalue nearest to the {boundary} is {_least_stable(status)}"
    )


def _singular_sylvester(status: Status) -> str:
    first, second = _nearest_singular_pair(status)
    relation = "product is nearest to -1" if status.discrete else "sum is nearest to 0"
    return (
        "the Sylvester equation is singular to working precision: the eigenvalues whose "
        f"{relation} are {show_eigenvalue(first)} of A and {show_eigenvalue(second)} of B"
    )


def _degenerate_pencil(status: Status) -> str | None:
    if np.isnan(status.eigenvalues.real).any():
        return "the pencil (A, E) is singular: A - sE has no inverse for any s"
    return None


def _unstable(status: Status) -> str:
    if degenerate := _degenerate_pencil(status):
        return degenerate
    if np.isinf(status.eigenvalues).any():
        cause = "E is singular, or so small beside A that the quotient overflows"
        return f"{status.subject} has an infinite eigenvalue: {cause}"
    region = "inside the unit circle" if status.discrete else "in the open left half-plane"
    return f"{status.subject} is not stable: its eigenvalue {_least_stable(status)} is not {region}"


def _unstable_with_result(status: Status) -> str:
    return f"{_unstable(status)}. No factor was computed, and U is all NaN"


def _no_schur_form(status: Status) -> str:
    subject = status.subject if status.left_eigenvalues is None else "A or B"
    return f"the iteration did not converge, so the Schur form of {subject} was not found"


def _overflows(status: Status) -> str:
    return "the solution is too large for float64"


def _real_block(status: Status) -> str:
    return (
        "fact='F' needs A in real Schur form, but a 2x2 block on its diagonal has real "
        "eigenvalues instead of a complex pair"
    )


def _schur_form_overflows(status: Status) -> str:
    return f"{status.subject} is so large that its Schur form overflows"


def _not_orthogonal(status: Status) -> str:
    name = "U" if status.routine == "sb03md" else "Z" if status.info in (-12, -13) else "Q"
    return f"fact='F' needs an orthogonal {name}, but {name} has an entry above 16 in magnitude"


def _is_overflow(info: int, order: int) -> bool:
    return info == _core.INFO_SOLUTION_OVERFLOWS


class _Row(NamedTuple):
    routine: str
    applies: Callable[[int, int], bool]  # to INFO and the order n
    category: type[SlycotError | SlycotWarning]
    describe: Callable[[Status], str]


_TABLE = (
    _Row("sb03md", lambda info, n: info == -6, SlycotParameterError, _schur_form_overflows),
    _Row("sb03od", lambda info, n: info == -6, SlycotParameterError, _schur_form_overflows),
    _Row("sb03md", lambda info, n: info == -8, SlycotParameterError, _not_orthogonal),
    _Row("sb03od", lambda info, n: info == -8, SlycotParameterError, _not_orthogonal),
    _Row("sb03md", lambda info, n: 0 < info <= n, SlycotArithmeticError, _no_schur_form),
    _Row("sb03md", lambda info, n: info == n + 1, SingularEquationWarning, _singular),
    _Row("sb03od", lambda info, n: info == 1, SlycotResultWarning, _barely_stable),
    _Row("sb03od", lambda info, n: info in (2, 3), SlycotResultWarning, _unstable_with_result),
    _Row("sb03od", lambda info, n: info == 5, SlycotArithmeticError, _real_block),
    _Row("sb03od", lambda info, n: info == 6, SlycotArithmeticError, _no_schur_form),
    *(
        row
        for name in ("sb04md", "sb04qd")
        for row in (
            _Row(name, _is_overflow, SlycotArithmeticError, _overflows),
            _Row(name, lambda info, m: 0 < info <= m, SlycotArithmeticError, _no_schur_form),
            _Row(name, lambda info, m: info > m, SlycotArithmeticError, _singular_sylvester),
        )
    ),
    _Row("sg03ad", lambda info, n: info in (-7, -9), SlycotParameterError, _schur_form_overflows),
    _Row("sg03ad", lambda info, n: info in (-11, -13), SlycotParameterError, _not_orthogonal),
    _Row("sg03ad", lambda info, n: info == 2, SlycotArithmeticError, _no_schur_form),
    _Row("sg03ad", lambda info, n: info in (3, 4), SlycotResultWarning, _singular),
    _Row("sg03bd", lambda info, n: info in (-6, -8), SlycotParameterError, _schur_form_overflows),
    _Row("sg03bd", lambda info, n: info in (-10, -12), SlycotParameterError, _not_orthogonal),
    _Row("sg03bd", lambda info, n: info == 1, SlycotResultWarning, _barely_stable),
    _Row("sg03bd", lambda info, n: info == 3, SlycotArithmeticError, _real_block),
    _Row("sg03bd", lambda info, n: info == 4, SlycotArithmeticError, _no_schur_form),
    _Row("sg03bd", lambda info, n: info in (5, 6), SlycotArithmeticError, _unstable),
)

# The extension finds this fault before the call, as the Fortran reads only the Hessenberg part.
_NOT_QUASI_TRIANGULAR = {
    "sb03md": (SlycotParameterError, -6),
    "sb03od": (SlycotArithmeticError, 4),
    "sg03ad": (SlycotArithmeticError, 1),
    "sg03bd": (SlycotArithmeticError, 2),
}


def not_quasi_triangular(routine: str, defect: str) -> SlycotError:
    category, info = _NOT_QUASI_TRIANGULAR[routine]
    return category(f"fact='F' needs A in real Schur form, but {defect}", info)


def report(status: Status) -> None:
    """Raise or warn. A warning points at the caller of the public function that calls this."""
    routine, info, order = status.routine, status.info, len(status.eigenvalues)
    if status.finding is not None:
        category = SingularEquationWarning if routine == "sb03md" else SlycotResultWarning
        warnings.warn(category(status.finding, None, info), stacklevel=3)
        return
    if info == _core.INFO_OUT_OF_MEMORY:
        raise MemoryError(f"{routine} could not allocate its workspace")
    row = next((row for row in _TABLE if row.routine == routine and row.applies(info, order)), None)
    if row is not None and not issubclass(row.category, SlycotWarning):
        raise row.category(row.describe(status), info)
    if info < 0:
        raise SlycotParameterError(f"argument {-info} of {routine.upper()} is illegal", info)
    if status.scale_underflowed:
        raise SlycotArithmeticError(
            "the solution is so large that no scale factor brings it within the range of float64",
            info,
        )
    if status.not_finite:
        raise SlycotArithmeticError(
            f"SLICOT's {routine.upper()} overflowed: it found no scale factor that keeps its "
            "results finite",
            info,
        )
    if row is None or not issubclass(row.category, SlycotWarning):
        raise SlycotError(f"{routine.upper()} ended with INFO = {info}", info)
    warnings.warn(row.category(row.describe(status), None, info), stacklevel=3)
