"""A Riccati equation or a stack of them: its checks, its solve, and the verdict on each result."""

from numbers import Number
from typing import Any, NamedTuple, Self

import numpy as np

from lyapkit import _core
from lyapkit._accuracy import driver, verdict
from lyapkit._accuracy.driver import TOLERANCE, Problem
from lyapkit._accuracy.last_resort import NO_DIGITS
from lyapkit._common import forms, stacks
from lyapkit._common.arrays import (
    COMPLEX,
    REAL,
    as_square,
    as_stack,
    in_double_precision,
    require_finite,
)
from lyapkit._common.errors import NoSolutionError
from lyapkit._common.magnitudes import Array, largest_part
from lyapkit._common.progress import Report
from lyapkit._common.result import Result
from lyapkit._equations.riccati_causes import SINGULAR_E, find_cause, stiff_closed_loop
from lyapkit._equations.riccati_limit import has_singular_weight, limit_of_small_costs


class RiccatiSolution(NamedTuple):
    """What `care` and `dare` return."""

    X: Array
    """The Hermitian solution."""
    eigenvalues: Array
    """Those of the closed loop: of A − B·gain, or with E of that pencil."""
    gain: Array
    """K, for the feedback u = −K x."""


RiccatiSolution.__module__ = "lyapkit"


def _expanded_if_zero(value: Any, rows: int, columns: int) -> Any:
    """The scalar 0 stands for a zero matrix. Another could mean a multiple of I, or of ones."""
    is_scalar = isinstance(value, Number) or getattr(value, "shape", None) == ()
    return np.zeros((rows, columns)) if is_scalar and value == 0 else value


def _as_input_matrix(name: str, value: Any, n: int, m: int | None = None) -> Array:
    array = as_stack(name, value, vector_axis=0 if n == 1 else 1)
    rows, columns = array.shape[-2:]
    if rows == n and m in (None, columns):
        return array
    shape = f"have {n} rows as A has" if m is None else f"be {n}x{m} as B is"
    hint = f"; is {name} transposed?" if columns == n and m in (None, rows) else ""
    raise ValueError(f"{name} must {shape}, but has shape {array.shape}{hint}")


def _as_weight(name: str, value: Any, order: int, reason: str) -> Array:
    weight = as_square(name, value)
    if weight.shape[-1] != order:
        raise ValueError(f"{name} must be {order}x{order}, but has shape {weight.shape}: {reason}")
    dtype = getattr(value, "dtype", None)
    if isinstance(dtype, np.dtype) and dtype.char in "efF":
        # It is Hermitian only to its own precision, which the solver cannot know.
        weight = in_double_precision(weight)
        with np.errstate(all="ignore"):
            gap = weight.conj().swapaxes(-1, -2) - weight
            if largest_part(gap) <= 100 * order * float(np.finfo(dtype).eps) * largest_part(weight):
                return np.asarray(weight + gap / 2)
    return weight


def read_matrices(A: Any, B: Any, Q: Any, R: Any, S: Any, E: Any) -> dict[str, Array]:
    a = as_square("A", A)
    n = a.shape[-1]
    b = _as_input_matrix("B", B, n)
    m = b.shape[-1]
    Q, R, S = _expanded_if_zero(Q, n, n), _expanded_if_zero(R, m, m), _expanded_if_zero(S, n, m)
    matrices = {"A": a, "B": b, "Q": _as_weight("Q", Q, n, "it has a row for each state")}
    if R is not None:
        matrices["R"] = _as_weight("R", R, m, "it has a row for each column of B")
    if S is not None:
        matrices["S"] = _as_input_matrix("S", S, n, m)
    if E is not None:
        matrices["E"] = as_square("E", E, n)
    return matrices


def in_native_order(matrices: dict[str, Array]) -> tuple[Array | None, ...]:
    get = matrices.get
    return get("A"), get("E"), get("Q"), get("B"), get("R", get("G")), get("S")


class RiccatiEquation(Problem):
    """`matrices` has A, B and Q, and any of R, S and E. G may stand for B R⁻¹ Bᴴ.

    An equation that `admits_boundary` gives a solution whose closed loop has an eigenvalue on the
    boundary, and warns of it, where otherwise it raises.
    """

    matrices: dict[str, Array]
    discrete: bool
    stabilizing: bool = True
    balance: bool = True
    admits_boundary: bool = False
    wants_gain: bool = True
    index: verdict.Index = ()  # its place in a stack

    def solve(self, report: Report) -> Result:
        """The error is a pair: that of X, and that of the gain."""
        leading = stacks.leading_shape(self.matrices)
        n, m = self.matrices.get("B", self.matrices["A"]).shape[-2:]
        given = self.matrices
        if m == 0:  # an input that does nothing keeps the core clear of empty matrices
            given = {k: x for k, x in given.items() if k not in "RS"} | {"B": np.zeros((n, 1))}
        dtype = COMPLEX if any(x.dtype.kind == "c" for x in self.matrices.values()) else REAL
        x, gain = (np.zeros((*leading, n, k), dtype).swapaxes(-1, -2) for k in (n, max(m, 1)))
        eigenvalues = np.zeros((*leading, n), COMPLEX)
        statuses, errors = np.zeros(leading, np.uint8), np.zeros((*leading, 2))
        if x.size:
            spread = {k: stacks.spread(in_double_precision(a), leading) for k, a in given.items()}
            modes = self.discrete, self.stabilizing, self.balance, self.tolerance
            results = x, eigenvalues, gain, statuses, errors
            _core.solve_riccati(in_native_order(spread), *results, *modes, report)
        solution = RiccatiSolution(x, eigenvalues, gain[..., :m, :])
        return Result(solution, errors, statuses if leading else int(statuses))

    def resume(self, found: Any, report: Report = None) -> RiccatiSolution:
        """Go on from what `_core.riccati_if_simple` has found, if anything."""
        first = found and Result(RiccatiSolution(*found[0]), *found[1:])
        solution: RiccatiSolution = driver.run(self, report, first)
        return solution

    def member(self, whole: Result, index: verdict.Index) -> tuple[Self, Result]:
        own = {}
        for name, matrix in self.matrices.items():
            require_finite(name, matrix, index)
            own[name] = in_double_precision(stacks.spread(matrix, whole.status.shape)[index])
        solution = RiccatiSolution(*(each[index] for each in whole.value))
        result = Result(solution, whole.error[index], int(whole.status[index]))
        return self.replace(matrices=own, index=index), result

    def store(self, whole: Any, index: verdict.Index, value: Any) -> None:
        whole.eigenvalues[index] = value.eigenvalues

    def last_resort(self, result: Result, report: Report) -> Result:
        return self._if_singular(result) if self.discrete else self._if_stiff(result)

    def _if_singular(self, result: Result) -> Result:
        """With a singular R + Bᴴ X B, X is a limit and the gain is UNDETERMINED."""
        solution, errors, status = result
        is_unsolved = status in (forms.INACCURATE, _core.NO_SOLUTION, _core.ON_BOUNDARY)
        if not (is_unsolved and self.stabilizing and "R" in self.matrices and solution.gain.size):
            return result
        limit = limit_of_small_costs(
            self.matrices, lambda new: self.replace(matrices=self.matrices | new).solve(None)
        )
        known_error = errors[0] if status == forms.INACCURATE else NO_DIGITS
        if limit is None or limit.error >= max(known_error, TOLERANCE):
            return result
        for own, better in zip(solution, limit, strict=False):
            own[...] = better
        return Result(solution, np.array([limit.error, np.inf]), forms.UNDETERMINED)

    def _if_stiff(self, result: Result) -> Result:
        """A stiff closed loop can be stable although its Schur form does not show that."""
        solution, errors, status = result
        if status == _core.ON_BOUNDARY and errors[0] < TOLERANCE:
            poles = stiff_closed_loop(self.matrices, solution.gain, self.stabilizing)
            if poles is not None:
                solution.eigenvalues[...] = poles
                return result._replace(status=forms.INACCURATE)
        return result

    def give_verdict(self, result: Result) -> None:
        solution, (x_error, gain_error), status = result
        if status not in (forms.INACCURATE, forms.UNDETERMINED):
            self._report_cause(status, solution.eigenvalues)
        elif self.status_for(x_error):
            addition = ", and the gain is not unique" * (status == forms.UNDETERMINED)
            verdict.warn(verdict.inaccurate(x_error) + addition)
        elif self.wants_gain and status == forms.UNDETERMINED:
            verdict.warn(
                "the gain is not unique: R + BᴴXB is singular to working precision. X is accurate, "
                "and the gain is one of many that are optimal and stabilize"
            )
        elif self.wants_gain and self.status_for(gain_error):
            is_singular = self.discrete and has_singular_weight(self.matrices, solution.X)
            cause = ", as R + BᴴXB is singular or nearly so" * is_singular
            verdict.warn(verdict.inaccurate(gain_error, "the gain") + cause)

    def _report_cause(self, status: int, eigenvalues: Array) -> None:
        if status == forms.NO_MEMORY:
            raise MemoryError("cannot allocate the workspace for the Schur form of the pencil")
        if status == forms.OVERFLOW:
            raise OverflowError("the solution is too large for float64")
        own, is_marginal = self.matrices, status == _core.ON_BOUNDARY
        for name, matrix in own.items():
            require_finite(name, matrix)
        if status == _core.NOT_HERMITIAN:
            raise _not_hermitian({k: own[k] for k in "QR" if k in own}, verdict.place(self.index))
        if "B" in own and not own["B"].size:
            own = {k: x for k, x in own.items() if k in "AE"} | {"B": 0 * own["A"]}
        suspects = eigenvalues if is_marginal else eigenvalues[:1]
        cause = SINGULAR_E
        if status != forms.REFUSED_E:
            cause = find_cause(own, self.discrete, self.stabilizing, suspects, is_marginal)
        kind = "stabilizing" if self.stabilizing else "anti-stabilizing"
        is_known = cause.kind != "unknown"
        finding = f"there is no {kind} solution" if is_known else f"no {kind} solution was found"
        message = f"{finding}: {cause.words}"
        if not (self.admits_boundary and is_marginal):
            error = NoSolutionError(message, cause.eigenvalues)
            error._kind = cause.kind
            raise error
        verdict.warn(f"{message}. The result solves the equation, but is not {kind}")


def _not_hermitian(weights: dict[str, Array], where: str) -> ValueError:
    gaps = {k: abs(x - x.conj().T) / (largest_part(x) or 1) for k, x in weights.items() if x.size}
    name = max(gaps, key=lambda k: gaps[k].max())
    i, j = np.unravel_index(gaps[name].argmax(), gaps[name].shape)
    entries = f"{name}[{i}, {j}] = {weights[name][i, j]}"
    entries += f" and {name}[{j}, {i}] = {weights[name][j, i]}" * bool(i != j)
    return ValueError(f"{name} must be Hermitian{where}, but {entries}")
