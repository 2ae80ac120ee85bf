"""What is measured: each case's call, inputs, residual and targets."""

from collections.abc import Callable
from dataclasses import dataclass, field

import residuals
from inputs import Matrix
from residuals import Solution

SIZES = (4, 10, 30, 100, 300, 1000, 2000)
MEMORY_SIZE = 2000  # where our peak memory is to be no more than the peer's


@dataclass(frozen=True)
class Case:
    """One call. `arguments` and `equation` hold names of matrices in inputs.py."""

    name: str
    routine: str
    modes: dict[str, str]
    arguments: dict[str, str]
    equation: tuple[str, ...]
    residual: Callable[..., float]
    # Least speed-up by (peer, n); see `target` for the sizes not listed.
    targets: dict[tuple[str, int], float] = field(default_factory=dict)

    def target(self, peer: str, n: int) -> float:
        """How many times as fast as the peer we mean to be: never slower."""
        return self.targets.get((peer, n), 1.0)

    def check(self, solution: Solution, equation: list[Matrix]) -> float:
        """Return the relative residual, or raise if the solution is wrong."""
        residual = self.residual(solution, *equation, self.modes["dico"] == "D")
        if not residual <= residuals.TOLERANCE:
            raise ArithmeticError(f"{self.name}: the residual is {residual:.1e}")
        if self.modes.get("job") == "B" and not 0 < (solution.sep or 0) < float("inf"):
            raise ArithmeticError(f"{self.name}: sep is {solution.sep}")
        return residual


def _lyapunov_cases(domain: str) -> list[Case]:
    a, s = f"A-{domain}", f"S-{domain}"

    def case(
        routine: str,
        variant: str,
        modes: dict[str, str],
        arguments: dict[str, str],
        speedup_at_1000: float = 1.0,
    ) -> Case:
        return Case(
            name=f"{routine}-{variant}-{domain}",
            routine=routine,
            modes={"dico": domain[0].upper(), **modes},
            arguments=arguments,
            equation=(a, "C"),
            residual=residuals.of_factor if "B" in arguments else residuals.of_solution,
            targets={("slycot", 1000): speedup_at_1000},
        )

    return [
        case("sb03md57", "plain", {}, {"A": a, "C": "C"}),
        case("sb03md57", "factF", {"fact": "F"}, {"A": s, "U": "Q", "C": "C"}, 2.5),
        case("sb03md57", "jobB", {"job": "B"}, {"A": a, "C": "C"}, 2.3),
        case("sb03od", "plain", {}, {"A": a, "Q": "I", "B": "B"}),
        case("sb03od", "factF", {"fact": "F"}, {"A": s, "Q": "Q", "B": "B"}, 2.5),
    ]


CASES = {
    case.name: case for domain in ("continuous", "discrete") for case in _lyapunov_cases(domain)
}
