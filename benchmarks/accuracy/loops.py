"""Loops made with python-control's own arithmetic, unpatched beside patched."""

from collections import Counter

import summary
from tables import table

from everyday.judge import RAISED, RIGHT, WARNED, WRONG
from everyday.loops import SOLVERS, collection, judge, measures


def report(seed: int, failures: bool) -> str:
    """As Markdown. With `failures`, it lists each call that counts against a target."""
    loops = collection(seed)
    outcomes = judge(loops)
    counts = Counter((o.loop.family, o.solver, o.verdict) for o in outcomes)
    rows = []
    for family, size in sorted(Counter(loop.family for loop in loops).items()):
        cells = (
            " / ".join(str(counts[family, solver, end]) for end in (RIGHT, WARNED, RAISED, WRONG))
            for solver in SOLVERS
        )
        rows.append([family, str(size), *cells])
    found = measures(outcomes)
    caption = "Calls on loops: right to eight digits / warned of / refused / silently wrong"
    parts = [caption, table(["Loops", "Count", *SOLVERS], rows), summary.targets(found)]
    return "\n\n".join(parts + [summary.failures(found)] * failures)
