"""Gathers the comparisons of every kernel set, and lays them out."""

import json
import os
import platform
import subprocess
import sys
from typing import TypedDict

import lyapkit
from lyapkit._check.comparing import KNOWN, REFERENCE, Comparison

MOST_FAILURES_SHOWN = 10
CHILD = """
import json, sys
sys.path[:] = sys.argv[1:]
from lyapkit._check.comparing import compare
print("\\n" + json.dumps(compare()))
"""


class Report(TypedDict):
    passed: bool
    configuration: dict[str, str | int]
    reference: str | None
    comparisons: list[Comparison]
    failures: list[str]


def _run_on(kernels: str) -> subprocess.CompletedProcess[str]:
    """A process keeps the kernel set that it began with, so each set needs one of its own."""
    # NumPy, slycot and lyapkit each have an OpenBLAS, whose idle threads would spin.
    variables = {"OPENBLAS_THREAD_TIMEOUT": "4", **os.environ, "LYAPKIT_KERNELS": kernels}
    command = [sys.executable, "-c", CHILD, *sys.path]
    return subprocess.run(command, env=variables, capture_output=True, text=True, errors="replace")


def check(*, require_reference: bool) -> Report:
    configuration = lyapkit.show_config("dicts")
    del configuration["kernels"]
    configuration["platform"] = f"{platform.system()} {platform.machine()}"
    configuration["python"] = platform.python_version()
    comparisons: list[Comparison] = []
    failures, reference = [], None
    for kernels in ("best", "baseline"):
        child = _run_on(kernels)
        if child.returncode != 0:
            status = f"On the {kernels} kernels, the process ended with status {child.returncode}."
            failures.append(f"{status}\n{child.stderr}".strip())
            continue
        found = json.loads(child.stdout.splitlines()[-1])
        comparisons += found["comparisons"]
        reference = found["reference"]
        if require_reference and reference is None and found["why_not"] not in failures:
            failures.append(found["why_not"])
        if found["comparisons"][0]["kernels"] == "baseline":
            break
    for row in comparisons:
        where = f"{row['function']} on {row['kernels']}, against {row['compared_with']}"
        failures += [f"{where}; {failure}" for failure in row["failures"]]
    return Report(
        passed=not failures,
        configuration=configuration,
        reference=reference,
        comparisons=comparisons,
        failures=failures,
    )


def _cell(rows: list[Comparison], name: str) -> str:
    rows = [row for row in rows if row["compared_with"] == name]
    if failed := sum(len(row["failures"]) for row in rows):
        return f"{failed} FAILED"
    return f"{max(row['largest_error'] for row in rows):.0e}" if rows else "-"


def as_table(report: Report) -> str:
    comparisons, failures = report["comparisons"], report["failures"]
    kernels = " and ".join(dict.fromkeys(row["kernels"] for row in comparisons))
    heading = "lyapkit {version} on {platform}, Python {python}; Fortran: {fortran}"
    layout = "{:<24}{:>6}{:>16}{:>14}{:>11}"
    lines = [
        heading.format_map(report["configuration"]) + f"; kernels: {kernels}",
        "",
        "Largest relative difference from:",
        layout.format("", "calls", KNOWN, report["reference"] or REFERENCE, "tolerance"),
    ]
    for function in dict.fromkeys(row["function"] for row in comparisons):
        rows = [row for row in comparisons if row["function"] == function]
        calls = sum(row["calls"] for row in rows if row["compared_with"] == KNOWN)
        cells = _cell(rows, KNOWN), _cell(rows, REFERENCE), f"{rows[0]['tolerance']:g}"
        lines.append(layout.format(function, calls, *cells))
    lines += ["", *failures[:MOST_FAILURES_SHOWN]]
    if len(failures) > MOST_FAILURES_SHOWN:
        lines.append(f"... and {len(failures) - MOST_FAILURES_SHOWN} more; --json lists them all")
    if report["reference"] is None:
        lines.append("Nothing was compared with the reference Fortran, which needs slycot.")
    return "\n".join([*lines, "PASSED" if report["passed"] else "FAILED"])
