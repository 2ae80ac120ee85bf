"""What is measured: each case's call, inputs, residual, sizes and targets."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import residuals
from inputs import MODELS, Matrix
from residuals import Solution
from solvers import OURS

SMALL = (4, 10, 30, 100, 300)
TO_1000 = (*SMALL, 1000)
TO_2000 = (*TO_1000, 2000)
MEMORY_PEER = "slycot"
GROWTH_SIZES = (2000, 4000)
PHASE_SIZES = (100, 1000)
DOMAINS = ("continuous", "discrete")

Sizes = dict[str, tuple[int, ...]]
Targets = dict[tuple[str, int], float]


@dataclass(frozen=True)
class Case:
    """One call. `arguments` and `equation` hold names of matrices in inputs.py."""

    name: str
    routine: str
    modes: dict[str, str]
    arguments: dict[str, str]
    equation: tuple[str, ...]
    residual: Callable[..., float]
    # Default sizes by solver. A solver with no equivalent call is left out.
    sizes: Sizes
    # Least speed-up by (peer, n); see `target` for those not listed.
    targets: Targets = field(default_factory=dict)
    model: str | None = None
    fixed_size: bool = False  # -n cannot change it
    # The size at which memory is compared, and the most that our peak may be over the peer's.
    memory: tuple[int, float] = (2000, 1.0)

    def target(self, peer: str, n: int) -> float:
        """How many times as fast as the peer we mean to be: at least, never slower."""
        return self.targets.get((peer, n), 1.0)

    def check(self, solution: Solution, equation: list[Matrix]) -> float:
        """Return the relative residual, or raise if the solution is wrong."""
        residual = self.residual(solution, *equation, self.modes["dico"] == "D")
        if not residual <= residuals.TOLERANCE:
            raise ArithmeticError(f"the residual is {residual:.1e}")
        if self.modes.get("job") == "B" and not 0 < (solution.sep or 0) < float("inf"):
            raise ArithmeticError(f"sep is {solution.sep}")
        return residual


def _at(peer: str, sizes: tuple[int, ...], speedup: float) -> Targets:
    return {(peer, n): speedup for n in sizes}


# The solvers that can do each kind of work.
_ANY_SOLUTION = (OURS, "slycot", "pymepack", "ctrlsys", "scipy")
_SLICOT = (OURS, "slycot", "ctrlsys")


def _random_cases(domain: str) -> Iterator[Case]:
    a, s = f"A-{domain}", f"S-{domain}"
    symmetric, hessenberg = f"symmetric-{domain}", f"H-{domain}"

    def case(
        name: str,
        arguments: dict[str, str],
        sizes: Sizes,
        targets: Targets,
        equation: tuple[str, str] = (a, "C"),
        **modes: str,
    ) -> Case:
        return Case(
            name=f"{name}-{domain}",
            routine=name.split("-")[0],
            modes={"dico": domain[0].upper(), **modes},
            arguments=arguments,
            equation=equation,
            residual=residuals.of_factor if "B" in arguments else residuals.of_solution,
            sizes=sizes,
            targets=targets,
        )

    ours = (*TO_2000, GROWTH_SIZES[1]) if domain == "continuous" else TO_2000
    plain: Sizes = {OURS: ours, "slycot": TO_2000, "ctrlsys": TO_1000}
    variant: Sizes = {OURS: TO_1000, "slycot": TO_1000, "ctrlsys": SMALL}
    over_slycot = _at("slycot", TO_2000, 2.0) | _at("slycot", (10, 30, 100), 2.5)

    yield case(
        "sb03md57-plain",
        {"A": a, "C": "C"},
        # At n = 4 pymepack gives LAPACK too little workspace, and fails.
        plain | {"pymepack": TO_2000[1:], "scipy": TO_1000},
        over_slycot
        | _at("pymepack", (100, 300), 1.4)
        | {("pymepack", 1000): 2.2, ("pymepack", 2000): 2.0, ("ctrlsys", 4): 1.2},
    )
    yield case(
        "sb03md57-factF",
        {"A": s, "U": "Q", "C": "C"},
        variant | {"pymepack": TO_1000},
        {("slycot", 1000): 2.5} | _at("pymepack", (100, 1000), 1.2),
        fact="F",
    )
    yield case("sb03md57-jobB", {"A": a, "C": "C"}, variant, {("slycot", 1000): 3.5}, job="B")
    yield case(
        "sb03md57-symmetric",
        {"A": symmetric, "C": "C"},
        dict.fromkeys(_ANY_SOLUTION, ()) | dict.fromkeys((OURS, "slycot", "pymepack"), (1000,)),
        {("slycot", 1000): 3.5},
        (symmetric, "C"),
    )
    yield case(
        "sb03md57-hessenberg", {"A": hessenberg, "C": "C"}, {OURS: ()}, {}, (hessenberg, "C")
    )
    yield case("sb03od-plain", {"A": a, "Q": "I", "B": "B"}, plain, over_slycot)
    yield case(
        "sb03od-factF", {"A": s, "Q": "Q", "B": "B"}, variant, {("slycot", 1000): 2.5}, fact="F"
    )
    yield case(
        "sb03od-m5",
        {"A": a, "Q": "I", "B": "B5"},
        {OURS: (1000,), "slycot": (1000,), "ctrlsys": ()},
        {("slycot", 1000): 3.0},
        (a, "C5"),
    )


def _pencil_cases(domain: str) -> Iterator[Case]:
    pencil = {"A": f"A-{domain}", "E": "E", "Q": "I", "Z": "I"}
    for name, right_side, modes, residual, speedup in (
        ("sg03ad-plain", {"X": "C"}, {"job": "X"}, residuals.of_pencil_solution, 3.0),
        ("sg03ad-jobB", {"X": "C"}, {"job": "B"}, residuals.of_pencil_solution, 4.0),
        ("sg03bd-plain", {"B": "B"}, {}, residuals.of_pencil_factor, 3.0),
    ):
        yield Case(
            name=f"{name}-{domain}",
            routine=name.split("-")[0],
            modes={"dico": domain[0].upper(), **modes},
            arguments=pencil | right_side,
            equation=(pencil["A"], "E", "C"),
            residual=residual,
            sizes=dict.fromkeys((OURS, "slycot"), TO_1000),
            targets={("slycot", 1000): speedup},
            memory=(1000, 1.5),
        )


def _sylvester_cases(domain: str) -> Iterator[Case]:
    routine = "sb04md" if domain == "continuous" else "sb04qd"
    a, other, small = (f"{name}-{domain}" for name in ("A", "A2", "A10"))
    for shape, equation, sizes, targets in (
        ("square", (a, other, "B"), TO_1000, {("slycot", 100): 1.5, ("slycot", 1000): 2.5}),
        ("tall", (a, small, "tall"), (1000,), {}),
        ("wide", (small, a, "wide"), (1000,), {}),
    ):
        yield Case(
            name=f"{routine}-{shape}-{domain}",
            routine=routine,
            modes={"dico": domain[0].upper()},
            arguments=dict(zip("ABC", equation, strict=True)),
            equation=equation,
            residual=residuals.of_sylvester,
            sizes=dict.fromkeys((OURS, "slycot"), sizes),
            targets=targets,
            memory=(1000, 1.5),
        )


def _case_for(
    name: str,
    routine: str,
    domain: str,
    arguments: dict[str, str],
    residual: Callable[..., float],
    speedups: dict[str, dict[int, float]],
) -> Case:
    """A case that is measured wherever it has a target, which is given by peer and size."""
    sizes = {peer: tuple(at) for peer, at in speedups.items()}
    return Case(
        name=name,
        routine=routine,
        modes={"dico": domain[0].upper()},
        arguments=arguments,
        equation=tuple(arguments.values()),
        residual=residual,
        sizes={OURS: tuple(sorted(set().union(*sizes.values()))), **sizes},
        targets={(peer, n): x for peer, at in speedups.items() for n, x in at.items()},
        fixed_size=name.endswith("stack"),
    )


def _api_cases(domain: str) -> Iterator[Case]:
    """`lyap` or `dlyap`, and the functions of systems."""
    stack = {"A": f"A-stack-{domain}", "Q": "C-stack"}
    variants = {
        "real": ({"A": f"A-{domain}", "Q": "C"}, {"scipy": {10: 3.0, 100: 2.5, 1000: 5.0}}),
        "stack": (stack, {"scipy": {6: 15.0}, "numpy": {2: 8.0, 4: 20.0, 6: 30.0}}),
    }
    if domain == "continuous":
        definite = {"A": "symmetric-continuous", "E": "E-definite", "Q": "C"}
        unsymmetric = {"A": "A-continuous", "E": "E", "Q": "C"}
        complex_pair = {"A": "A-complex", "Q": "C-complex"}
        variants |= {
            "complex": (complex_pair, {"scipy": {30: 2.0, 100: 2.5, 1000: 2.0}}),
            "pencil": (unsymmetric, {"slycot": {100: 2.5, 1000: 10.0}}),
            "definite": (definite, {"slycot": {1000: 15.0}}),
            "modal": ({"A": "A-modal", "Q": "C"}, {"slycot": {1000: 25.0}}),
        }
        system = {"A": "A-continuous", "B": "B5T", "C": "C5-outputs"}
        for routine, of_result, at in (
            ("h2norm", residuals.of_h2norm, {10: 1.0, 100: 2.0}),
            ("hinfnorm", residuals.of_peak, {10: 1.0, 100: 2.0, 500: 2.0}),
            ("reduce", residuals.of_balancing, {100: 2.0, 1000: 3.0}),
        ):
            yield _case_for(f"api-{routine}", routine, domain, system, of_result, {"slycot": at})
    for variant, (arguments, speedups) in variants.items():
        name = f"api-{'lyap' if domain == 'continuous' else 'dlyap'}-{variant}"
        residual = residuals.of_pencil_lyap if "E" in arguments else residuals.of_lyap
        yield _case_for(name, "lyap", domain, arguments, residual, speedups)


def _riccati_cases(domain: str) -> Iterator[Case]:
    plant, residual = {"A": f"plant-{domain}", "B": "inputs"}, residuals.of_riccati
    speedups = {"slycot": {10: 2.0, 30: 2.5, 100: 3.0, 300: 3.5, 1000: 3.5}, "scipy": {100: 15.0}}
    name = "api-care" if domain == "continuous" else "api-dare"
    yield replace(_case_for(name, "are", domain, plant, residual, speedups), memory=(1000, 1.0))
    level = {"slycot": dict.fromkeys(SMALL, 1.0)}
    if domain == "discrete":
        yield _case_for("sb02od-plain-discrete", "sb02od", domain, plant, residual, level)
        yield _case_for("sg02ad-plain-discrete", "sg02ad", domain, plant, residual, level)
        return
    speedups = {"slycot": {n: 2.0 if n >= 100 else 1.0 for n in TO_1000}}
    yield _case_for("sb02md-plain-continuous", "sb02md", domain, plant, residual, speedups)
    yield _case_for("sb02mt-plain", "sb02mt", domain, {"B": "inputs"}, residuals.of_weighing, level)


def _model_cases(model: str, n: int, dico: str) -> Iterator[Case]:
    """The model's observability Gramian, and its factor."""
    a, b, c = (f"{model}.{name}" for name in "ABC")
    for routine, arguments, residual, solvers in (
        ("sb03md57", {"A": a, "C": c}, residuals.of_solution, _ANY_SOLUTION),
        ("sb03od", {"A": a, "Q": "I", "B": b}, residuals.of_factor, _SLICOT),
    ):
        sizes = dict.fromkeys(solvers, (n,))
        name = f"{routine}-model-{model}"
        modes = {"dico": dico}
        yield Case(
            name, routine, modes, arguments, (a, c), residual, sizes, model=model, fixed_size=True
        )


_FAMILIES = (_random_cases, _pencil_cases, _sylvester_cases, _api_cases, _riccati_cases)
CASES = {
    case.name: case
    for case in (
        *sorted(
            (c for family in _FAMILIES for domain in DOMAINS for c in family(domain)),
            key=lambda c: c.name,
        ),
        *(c for model, (n, dico) in MODELS.items() for c in _model_cases(model, n, dico)),
    )
}

# Each phase, and the variant of sb03md57 that starts with it.
PHASES = {
    "Hessenberg reduction": "plain",
    "QR iteration": "hessenberg",
    "Solve and changes of basis": "factF",
}


def phase_cases(domain: str) -> list[str]:
    """Name the cases whose differences give the phases."""
    return [f"sb03md57-{variant}-{domain}" for variant in PHASES.values()]
