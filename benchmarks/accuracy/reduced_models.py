"""Reduced models of plants as they are, judged by their response."""

import sys
from collections import Counter

import summary

from everyday import models, plants
from everyday.judge import WRONG
from everyday.reductions import BROKEN, judge, measures


def report(seed: int, failures: bool, every: int = 1) -> str:
    """As Markdown. With `failures`, it lists each call that counts against a target."""
    chosen = list(plants.with_integrators(seed))
    if all(path.is_file() for path in models.BENCHMARK_FILES):
        chosen += plants.real_plants()
    else:
        print("the model files are absent, so the real plants are left out", file=sys.stderr)
    chosen = chosen[::every]
    outcomes = judge(chosen)
    verdicts = [
        (o.plant.model.family, o.solver, WRONG if o.verdict == BROKEN else o.verdict)
        for o in outcomes
    ]
    sizes = Counter(plant.model.family for plant in chosen)
    caption = "Reduced models: within the bound / warned of / refused / beyond it in silence"
    return summary.report(caption, "Plants", sizes, verdicts, measures(outcomes), failures)
