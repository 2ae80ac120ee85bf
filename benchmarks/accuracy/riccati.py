"""The errors of Riccati solvers on the COMPleib plants, against Newton's method in 400 bits.

Run it as `PYTHONPATH=tests python benchmarks/accuracy/riccati.py`.
"""

import warnings
from collections import Counter
from collections.abc import Callable

import control
import numpy as np
from numpy.typing import NDArray

import lyapkit
from support.riccati import precise_solution, regulated_plants, relative_error

Matrix = NDArray[np.float64]

WEIGHTS = [(1, 1), (1e8, 1e8), (1e12, 1), (1e-12, 1)]
SOLVERS = "lyapkit", "slycot", "scipy"


def _solve(solver: str, discrete: bool) -> Callable[..., tuple[Matrix, ...]]:
    """The peers are called as python-control calls them."""
    if solver == "lyapkit":
        return lyapkit.dare if discrete else lyapkit.care
    return lambda *matrices: (control.dare if discrete else control.care)(*matrices, method=solver)


def _outcome(solver: str, discrete: bool, matrices: tuple[Matrix, ...], exact: Matrix) -> str:
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            x = _solve(solver, discrete)(*(each.copy() for each in matrices))[0]
        except (ArithmeticError, ValueError, Warning):
            return "signalled"
    return "right" if relative_error(x, exact) <= 1e-8 else "wrong"


def main() -> None:
    print("| Q, R | lyapkit | slycot | SciPy |\n|---|---|---|---|")
    for q, r in WEIGHTS:
        counts: Counter[tuple[str, str]] = Counter()
        for discrete in False, True:
            for _, a, b in regulated_plants(discrete):
                matrices = a, b, q * np.eye(len(a)), r * np.eye(b.shape[1])
                start = _solve("lyapkit", discrete)(*matrices)[0]
                exact = precise_solution(start, discrete, *matrices)[0]
                counts.update((each, _outcome(each, discrete, matrices, exact)) for each in SOLVERS)
        cells = (
            " / ".join(str(counts[each, end]) for end in ("right", "signalled", "wrong"))
            for each in SOLVERS
        )
        print(f"| {q:g}·I, {r:g}·I | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
