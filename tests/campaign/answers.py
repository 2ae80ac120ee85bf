"""One call of the drop-in or of slycot, with its outcome in a common form."""

import warnings
from dataclasses import dataclass

import numpy as np
import slycot as reference

from lyapkit import slycot
from support.residuals import op

SOLVED, SINGULAR, UNSTABLE, OVERFLOW = "solved", "singular", "unstable", "overflow"


@dataclass
class Answer:
    outcome: str
    """One of the four above, or the text of any other error."""
    solution: np.ndarray | None = None
    """X, or U for the factored equations."""
    scale: float = 1.0
    sep: float | None = None
    eigenvalues: tuple[np.ndarray, np.ndarray] | None = None
    """Numerators and denominators."""
    factors: tuple[np.ndarray, np.ndarray | None, np.ndarray, np.ndarray] | None = None
    """S, T, Q and Z."""


def ours(case):
    return _answer(slycot, case, case.arguments, slycot.exceptions.SlycotError)


def theirs(case):
    arguments = {k: v.copy() if isinstance(v, np.ndarray) else v for k, v in case.arguments.items()}
    n, m = case.rhs.mantissa.shape
    arguments["ldwork"] = 4 * (n + m) ** 2 + 100
    if case.is_factored:  # slycot takes from 1 to n rows, padded to a square
        rows = op(arguments["B"], arguments["trans"])
        rows = np.linalg.qr(rows, mode="r") if len(rows) > n else rows
        square = np.vstack([rows, np.zeros((n - len(rows), n))])
        arguments |= {"m": max(1, len(rows)), "B": op(square, arguments["trans"])}
    answer = _answer(reference, case, arguments, Exception)
    if case.is_factored and answer.solution is not None:
        answer.solution = np.triu(answer.solution)
    return answer


def _answer(module, case, arguments, errors):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            results = getattr(module, case.routine)(**arguments)
        except errors as error:
            return Answer(_outcome(case, error))
    reports = [w.message for w in caught if not issubclass(w.category, DeprecationWarning)]
    answer = Answer(_outcome(case, reports[0]) if reports else SOLVED)
    if case.routine.startswith("sb04"):
        answer.solution = results
    elif case.routine == "sg03ad":
        *answer.factors, answer.solution, answer.scale, answer.sep, _, real, imaginary, beta = (
            results
        )
        answer.eigenvalues = real + 1j * imaginary, beta
    else:
        answer.eigenvalues = results[-1].astype(complex), np.ones(len(results[-1]))
        if case.routine == "sb03md57":
            s, u, *results = results
            answer.factors = s, None, u, u
        answer.solution, answer.scale = results[:2]
        answer.sep = None if case.is_factored else results[2]
    if arguments.get("job") == "X":
        answer.sep = None
    if arguments.get("job") == "S" or answer.outcome == UNSTABLE:
        answer.solution = None
    return answer


def _outcome(case, report):
    if "large" in str(report) and "solution" in str(report):
        return OVERFLOW
    info, order = getattr(report, "info", None) or 0, case.rhs.mantissa.shape[1]
    if case.routine.startswith("sb04"):
        meanings = {info: SINGULAR} if info > order else {}
    else:
        meanings = {
            "sb03od": {1: SINGULAR, 2: UNSTABLE, 3: UNSTABLE},
            "sg03ad": {3: SINGULAR, 4: SINGULAR},
            "sg03bd": {1: SINGULAR, 5: UNSTABLE, 6: UNSTABLE},
        }.get(case.routine, {order + 1: SINGULAR})
    return meanings.get(info, f"{type(report).__name__}({info}): {report}")
