"""Compare lyap_lowrank with pyMOR's ADI on convection–diffusion, and print a Markdown table.

Each solve has its own process. A result whose true residual is above the tolerance is an error.
"""

import argparse
import json
import math
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import inputs
import numpy as np
import scipy.io
import scipy.sparse
from numpy.typing import NDArray

Matrix = NDArray[np.float64]
Solve = Callable[[Any, Matrix], Matrix]

TOLERANCE = 1e-10
INPUTS = 3
# By order, how many times as fast as pyMOR lyapkit should be.
TARGETS = {10_000: 3, 90_000: 5}
# Up to this order the solvers take turns, and the best of some runs counts.
_REPEATED_ORDER, _RUNS = 20_000, 3


class Measurement(NamedTuple):
    seconds: float
    rank: int
    residual: float
    peak_bytes: int


def convection_diffusion(order: int) -> tuple[Any, Matrix]:
    """Δu − 10 x ∂u/∂x − 100 y ∂u/∂y on the unit square, by central differences, and a random B."""
    points = math.isqrt(order)
    shape, h = (points, points), 1 / (points + 1)
    second = scipy.sparse.diags([1.0, -2.0, 1.0], [-1, 0, 1], shape) / h**2
    first = scipy.sparse.diags([-1.0, 1.0], [-1, 1], shape) / (2 * h)
    convection = scipy.sparse.diags(h * np.arange(1, points + 1)) @ first
    a = scipy.sparse.kronsum(second - 10 * convection, second - 100 * convection, format="csc")
    return a, np.random.default_rng(0).standard_normal((points**2, INPUTS))


def _lyapkit() -> Solve:
    import lyapkit

    return lambda a, b: lyapkit.lyap_lowrank(a, b, tolerance=TOLERANCE)


def _pymor() -> Solve:
    from pymor.core.logger import set_log_levels
    from pymor.solvers.matrix_equations.adi import ADILyapunovSolver
    from pymor.solvers.matrix_equations.equations import LyapunovEquation

    set_log_levels({"pymor": "ERROR"})
    solver = ADILyapunovSolver(adi_tol=TOLERANCE)
    return lambda a, b: LyapunovEquation.from_matrices(a, None, b).solve_lr(solver).to_numpy()


SOLVERS = {"lyapkit": _lyapkit, "pyMOR": _pymor}


def true_residual(a: Any, b: Matrix, z: Matrix) -> float:
    """‖A Z Zᵀ + Z Zᵀ Aᵀ + B Bᵀ‖₂ / ‖B Bᵀ‖₂, in an orthonormal basis of [A Z, Z, B]."""
    r = np.linalg.qr(np.hstack([a @ z, z, b]), mode="r")
    of_az, of_z, of_b = np.split(r, [z.shape[1], 2 * z.shape[1]], axis=1)
    residual = of_az @ of_z.T + of_z @ of_az.T + of_b @ of_b.T
    return float(np.linalg.norm(residual, 2) / np.linalg.norm(b, 2) ** 2)


def _peak_bytes() -> int:
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # On Linux ru_maxrss starts from the parent's size; VmHWM does not.
    return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])


def _measure_here(solver: str, order: int) -> Measurement:
    solve = SOLVERS[solver]()
    # The first call imports modules.
    solve(*convection_diffusion(100))
    a, b = convection_diffusion(order)
    start = time.perf_counter()
    z = solve(a, b)
    seconds, peak = time.perf_counter() - start, _peak_bytes()
    return Measurement(seconds, z.shape[1], true_residual(a, b, z), peak)


def _measure_apart(solver: str, order: int) -> Measurement:
    command = [sys.executable, __file__, "--worker", solver, "--orders", str(order)]
    output = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    result = Measurement(*json.loads(output.splitlines()[-1]))
    if not result.residual <= TOLERANCE:
        raise RuntimeError(f"{solver} left a residual of {result.residual:.1e} at n = {order}")
    return result


def measure(order: int) -> dict[str, Measurement]:
    count = _RUNS if order <= _REPEATED_ORDER else 1
    runs = [{solver: _measure_apart(solver, order) for solver in SOLVERS} for _ in range(count)]
    return {solver: min(run[solver] for run in runs) for solver in SOLVERS}


def table(orders: Sequence[int]) -> str:
    lines = [
        "| n | Solver | Time, s | Rank | True residual | Peak memory, MB | Speed-up | Target |",
        "|---|---|---|---|---|---|---|---|",
    ]
    for order in orders:
        results = measure(order)
        for solver, (seconds, rank, residual, peak) in results.items():
            ratios = f"{results['pyMOR'].seconds / seconds:.1f} | {TARGETS.get(order, '')}"
            lines.append(
                f"| {order:,} | {solver} | {seconds:.2f} | {rank} | {residual:.1e} | "
                f"{peak / 1e6:.0f} | {ratios if solver == 'lyapkit' else '|'} |"
            )
    return "\n".join(lines)


def rail() -> str:
    """The Hankel values of a finite-element model, by both routes."""
    import lyapkit

    if path := inputs.missing_model_file("rail1357"):
        return f"Skipping rail1357: {path} is absent"
    stored = scipy.io.loadmat(inputs.model_path("rail1357"))
    values = partial(lyapkit.hankel_singular_values, *map(stored.get, "ABC"), E=stored["E"])
    start = time.process_time()
    dense, middle = values(lowrank=False), time.process_time()
    gap = abs(values() - dense).max() / dense[0]
    return (
        f"rail1357: the Hankel values take {time.process_time() - middle:.1f} s of CPU by default "
        f"and {middle - start:.1f} s by the dense route. They differ by {gap:.1e} of the first."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orders", type=int, nargs="+", default=list(TARGETS), help="squares")
    parser.add_argument("--worker", choices=SOLVERS, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if any(order < 4 or math.isqrt(order) ** 2 != order for order in arguments.orders):
        parser.error("each order must be the square of a number of grid points")
    if arguments.worker:
        print(json.dumps(_measure_here(arguments.worker, arguments.orders[0])))
    else:
        print(table(arguments.orders), rail(), sep="\n\n")


if __name__ == "__main__":
    main()
