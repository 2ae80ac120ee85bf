from collections.abc import Callable
from types import ModuleType
from typing import Any, Literal, SupportsInt, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lyapkit._systems.reading import Model
from lyapkit.slycot._info import Status

_Matrix: TypeAlias = NDArray[np.float64]
_Eigenvalues: TypeAlias = NDArray[np.complex128]
_Mode: TypeAlias = str | bytes
_Report: TypeAlias = Callable[[float], object] | None
_Failures: TypeAlias = tuple[bytearray, bytes, _Matrix | None]

LEAF_SIZE: int
LONG_ORDER: int
NEAR_SINGULAR_BOUND: float
NOTICE_SECONDS: float
ORDER_LIMIT: int
SERIAL_ORDER: int
LANES_ORDER: int
TOLERANCE: float
UNCHECKED: float
USES_SYSTEM_SLICOT: bool
VERSION: str

NEARLY_SINGULAR: int
UNSTABLE: int
OVERFLOW: int
NO_CONVERGENCE: int
INACCURATE: int
NO_MEMORY: int
NOT_FINITE: int
NOT_HERMITIAN: int
NO_SOLUTION: int
ON_BOUNDARY: int
SINGULAR_E: int
UNDETERMINED: int
REFUSED_E: int
PENDING: int
OF_PENCIL: int
OF_HAMILTONIAN: int
OF_MATRIX: int
OF_MIRRORED: int
INFO_OUT_OF_MEMORY: int
INFO_SOLUTION_OVERFLOWS: int

def serve_drop_in(arguments: ModuleType, info: ModuleType) -> None: ...
def blas_description() -> str: ...
def blas_threads() -> int: ...
def routine_address(name: str) -> int: ...
def kernel_set() -> str: ...
def count_reductions() -> int: ...
def limited_schur(A: _Matrix, sweeps: int) -> tuple[_Matrix, _Matrix, bool]: ...
def sb03md(
    A: ArrayLike,
    U: ArrayLike | None,
    C: ArrayLike | None,
    dico_mode: _Mode,
    job_mode: _Mode,
    fact_mode: _Mode,
    trana_mode: _Mode,
    ldwork: SupportsInt | None,
) -> tuple[tuple[_Matrix, _Matrix, _Matrix, float, float, float, _Eigenvalues], Status | None]: ...
def sb03od(
    order: SupportsInt,
    inputs: SupportsInt,
    A: ArrayLike,
    Q: ArrayLike | None,
    B: ArrayLike,
    dico_mode: _Mode,
    fact_mode: _Mode,
    trans_mode: _Mode,
    ldwork: SupportsInt | None,
) -> tuple[tuple[_Matrix, float, _Eigenvalues], Status | None]: ...
def sylvester(
    discrete: bool,
    rows: SupportsInt,
    columns: SupportsInt,
    A: ArrayLike,
    B: ArrayLike,
    C: ArrayLike,
    ldwork: SupportsInt | None,
) -> tuple[_Matrix, Status | None]: ...
def sg03ad(
    dico_mode: _Mode,
    job_mode: _Mode,
    fact_mode: _Mode,
    trans_mode: _Mode,
    uplo_mode: _Mode,
    order: SupportsInt,
    A: ArrayLike,
    E: ArrayLike,
    Q: ArrayLike | None,
    Z: ArrayLike | None,
    X: ArrayLike,
    ldwork: SupportsInt | None,
) -> tuple[
    tuple[
        _Matrix, _Matrix, _Matrix, _Matrix, _Matrix, float, float, float, _Matrix, _Matrix, _Matrix
    ],
    Status | None,
]: ...
def sg03bd(
    order: SupportsInt,
    inputs: SupportsInt,
    A: ArrayLike,
    E: ArrayLike,
    Q: ArrayLike | None,
    Z: ArrayLike | None,
    B: ArrayLike,
    dico_mode: _Mode,
    fact_mode: _Mode,
    trans_mode: _Mode,
    ldwork: SupportsInt | None,
) -> tuple[tuple[_Matrix, float, _Eigenvalues], Status | None]: ...

ACTIONS: dict[str, int]

def form_slice(
    part: Literal["eigenvalues", "powers", "upscaling", "norm_drop", "distortion", "matrices"],
    n: int,
) -> slice: ...
def reduce_form(
    A: NDArray[Any],
    E: NDArray[Any] | None,
    is_complex: bool,
    discrete: bool,
    balance: bool,
    may_divide: bool,
    report: _Report,
    needs_regular_e: bool = False,
) -> tuple[_Matrix, int]: ...
def is_singular(A: NDArray[Any]) -> bool: ...
def balance_form(
    A: NDArray[Any], E: NDArray[Any] | None, is_complex: bool, discrete: bool
) -> _Matrix: ...
def estimate_separation(
    form: _Matrix, n: int, has_e: bool, is_complex: bool, discrete: bool, report: _Report
) -> float: ...
def solve_stack(
    action: int,
    A: NDArray[Any],
    E: NDArray[Any] | None,
    form: _Matrix | None,
    rhs: NDArray[Any],
    result: NDArray[Any],
    discrete: bool,
    adjoint: bool,
    balance: bool,
    tolerance: float,
    report: _Report,
    only_in_lanes: bool = False,
) -> _Failures | None: ...
def solve_if_simple(
    action: int, A: Any, E: Any, rhs: Any, discrete: bool, adjoint: Any, balance: Any
) -> _Matrix | tuple[_Matrix, _Failures] | None: ...
def is_simple_system(A: Any, B: Any, C: Any, D: Any, E: Any) -> bool: ...
def solve_riccati(
    matrices: tuple[NDArray[Any] | None, ...],
    x: NDArray[Any],
    eigenvalues: _Eigenvalues,
    gain: NDArray[Any],
    statuses: NDArray[np.uint8],
    errors: _Matrix,
    discrete: bool,
    stabilizing: bool,
    balance: bool,
    tolerance: float,
    report: _Report,
) -> None: ...
def riccati_if_simple(
    matrices: tuple[Any, ...], discrete: bool, stabilizing: Any, balance: Any
) -> tuple[tuple[_Matrix, _Eigenvalues, _Matrix], tuple[float, float], int] | None: ...
def mode_argument(value: Any, name: str, position: int, letters: bytes) -> str: ...
def size_argument(value: Any, name: str, position: int) -> int: ...
def matrix_argument(
    value: Any,
    name: str,
    position: int,
    rows: int,
    columns: int,
    uplo: str = "",
    mirror: bool = True,
) -> _Matrix: ...
def riccati_forms(
    source: int,
    given: tuple[_Matrix | None, ...] | _Matrix,
    y: _Matrix,
    closed_loop: NDArray[Any],
    discrete: bool,
    stable_first: bool,
    weight_power: int,
) -> tuple[_Matrix, Any, _Matrix, NDArray[Any], _Matrix, float, int]: ...
def weigh_inputs(
    a: _Matrix,
    b: _Matrix,
    q: _Matrix,
    r: _Matrix,
    cross: _Matrix | None,
    uplo: str,
    is_factored: bool,
) -> tuple[NDArray[np.int32], int, _Matrix, int]: ...

class SchurSystem:
    model: Model
    packed: _Matrix
    dtype: np.dtype[Any]
    is_complex: bool
    is_stable: bool
    is_bounded: bool
    status: int
    bound: float
    distortion: float
    def __init__(
        self,
        model: Model,
        balance: bool,
        report: _Report,
        lows: list[NDArray[Any]] | None = None,
        is_bordered: bool = False,
    ) -> None: ...
    def poles(self) -> _Eigenvalues: ...
    def matrices(self) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]: ...
    def h2_norm(self, report: _Report) -> tuple[float, float, int]: ...
    def hankel_values(
        self, with_bases: bool, report: _Report
    ) -> tuple[tuple[_Matrix, list[NDArray[Any]]], float, int]: ...
    def peak(self, report: _Report) -> tuple[tuple[float, float], float, int]: ...
    def refined_peak(self, report: _Report) -> tuple[tuple[float, float], float, int]: ...
    def responses(self, points: NDArray[Any]) -> tuple[_Eigenvalues, float, int]: ...
    def near_poles(
        self, reach: float, sampling_reach: float
    ) -> tuple[NDArray[np.bool_], float, float]: ...
    def split(
        self, is_kept: NDArray[np.bool_], is_near: NDArray[np.bool_], aim: float, report: _Report
    ) -> tuple[tuple[NDArray[Any], NDArray[Any], NDArray[Any], float, float], float, int]: ...

def evaluate_systems(
    model: Model,
    balance: bool,
    wants_norms: bool,
    values: _Matrix,
    errors: _Matrix,
    statuses: NDArray[np.uint8],
) -> None: ...
def is_nearly_hermitian(Q: NDArray[Any], is_complex: bool) -> bool: ...
def matmul(a: NDArray[Any], b: NDArray[Any]) -> NDArray[Any]: ...
def svd(a: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]: ...
def precise_product(
    left: NDArray[Any],
    left_low: NDArray[Any],
    right: NDArray[Any],
    right_low: NDArray[Any],
    high: NDArray[Any],
    low: NDArray[Any],
) -> None: ...
def wide_schur(t: NDArray[Any], u: NDArray[Any]) -> bool: ...
def wide_solve(discrete: bool, s: NDArray[Any], t: NDArray[Any], c: NDArray[Any]) -> None: ...
def wide_factor(discrete: bool, s: NDArray[Any], b: NDArray[Any], u: NDArray[Any]) -> None: ...
