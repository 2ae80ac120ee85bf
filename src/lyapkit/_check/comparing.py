"""Runs every case on this process's kernel set, and sums up each function's errors."""

import importlib
import math
import warnings
from typing import Any, TypedDict

import numpy as np

import lyapkit
from lyapkit._check.api_cases import api_cases
from lyapkit._check.drop_in_cases import drop_in_cases
from lyapkit._check.models import Case

KNOWN, REFERENCE = "known solution", "slycot"


class Comparison(TypedDict):
    function: str
    kernels: str
    compared_with: str
    calls: int
    largest_error: float
    tolerance: float
    failures: list[str]


def _find_reference() -> tuple[Any, str]:
    """slycot and its version, or None and why it is missing."""
    lyapkit.unpatch()  # or we would be compared with ourselves
    try:
        module = importlib.import_module("slycot")
        return module, f"slycot {module.__version__}"
    except Exception as error:
        return None, f"slycot cannot be imported ({error})"


def _outcome(case: Case, module: Any) -> Any:
    try:
        with warnings.catch_warnings():
            # No case gives cause for a warning. slycot is held only to its numbers.
            warnings.simplefilter("error" if module in (lyapkit, lyapkit.slycot) else "ignore")
            return np.asarray(case.solve(module))
    except Exception as error:
        return f"{module.__name__} raised {type(error).__name__}: {' '.join(str(error).split())}"


def _distance(result: Any, other: Any) -> float:
    """Relative to the smaller of the two, so that a result of zero is infinitely wrong."""
    if np.shape(result) != np.shape(other):
        return math.inf
    with np.errstate(all="ignore"):
        size = np.minimum(np.linalg.norm(result), np.linalg.norm(other))
        return float(np.linalg.norm(result - other) / size)


def compare() -> dict[str, Any]:
    reference, description = _find_reference()
    kernels = str(lyapkit.show_config("dicts")["kernels"])
    rows: dict[tuple[str, str], Comparison] = {}

    def record(case: Case, ours: Any, name: str, theirs: Any) -> None:
        tolerance = case.tolerance if name == KNOWN else case.reference_tolerance
        empty = Comparison(
            function=case.function,
            kernels=kernels,
            compared_with=name,
            calls=0,
            largest_error=0.0,
            tolerance=tolerance,
            failures=[],
        )
        row = rows.setdefault((case.function, name), empty)
        row["calls"] += 1
        problem = next((outcome for outcome in (ours, theirs) if isinstance(outcome, str)), None)
        if problem is None:
            error = _distance(ours, theirs)
            if math.isfinite(error):  # JSON has no other numbers
                row["largest_error"] = max(row["largest_error"], error)
            if not error <= tolerance:
                problem = f"the relative difference is {error:.1e}"
        if problem is not None:
            row["failures"].append(f"{case.arguments}: {problem}")

    for case in drop_in_cases():
        ours = _outcome(case, lyapkit.slycot)
        record(case, ours, KNOWN, case.expected)
        if reference is not None:
            record(case, ours, REFERENCE, _outcome(case, reference))
    for case in api_cases():
        record(case, _outcome(case, lyapkit), KNOWN, case.expected)
    found = {"reference": description} if reference else {"reference": None, "why_not": description}
    return {**found, "comparisons": list(rows.values())}
