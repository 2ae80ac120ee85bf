"""Loops made with python-control's own arithmetic, unpatched beside patched."""

from collections import Counter

import summary

from everyday.loops import collection, judge, measures


def report(seed: int, failures: bool) -> str:
    """As Markdown. With `failures`, it lists each call that counts against a target."""
    loops = collection(seed)
    outcomes = judge(loops)
    verdicts = [(o.loop.family, o.solver, o.verdict) for o in outcomes]
    sizes = Counter(sorted(loop.family for loop in loops))
    caption = "Calls on loops: right to eight digits / warned of / refused / silently wrong"
    return summary.report(caption, "Loops", sizes, verdicts, measures(outcomes), failures)
