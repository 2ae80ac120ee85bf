"""The stored measurements as ratios, each beside its target."""

from collections.abc import Iterator
from typing import NamedTuple

from cases import CASES, GROWTH_SIZES, MEMORY_PEER
from results import Measurement, Results
from solvers import OURS


class Comparison(NamedTuple):
    """A ratio between our measurement and another, and whether it meets the target."""

    ours: Measurement
    other: Measurement
    ratio: float
    target: float
    met: bool


def speedups(results: Results) -> Iterator[Comparison]:
    """The peer's time over ours, wherever both were measured."""
    for (case, n, solver), peer in results.items():
        if solver != OURS and (ours := results.get((case, n, OURS))):
            ratio, target = peer.seconds / ours.seconds, CASES[case].target(solver, n)
            yield Comparison(ours, peer, ratio, target, ratio >= target)


def memory(results: Results) -> Iterator[Comparison]:
    """Our peak memory over the peer's."""
    for ours, peer, *_ in speedups(results):
        size, most = CASES[ours.case].memory
        if (peer.n, peer.solver) == (size, MEMORY_PEER):
            ratio = ours.peak_bytes / peer.peak_bytes
            yield Comparison(ours, peer, ratio, most, ratio <= most)


def growth(results: Results) -> Iterator[tuple[Comparison, Comparison]]:
    """How our time grows beside n³, and our peak memory beside n²."""
    low, high = GROWTH_SIZES
    cube, square = (high / low) ** 3, (high / low) ** 2
    for case in CASES:
        small, large = (results.get((case, n, OURS)) for n in GROWTH_SIZES)
        if small and large:
            time, peak = large.seconds / small.seconds, large.peak_bytes / small.peak_bytes
            yield (
                Comparison(large, small, time, cube, time <= cube),
                Comparison(large, small, peak, square, peak <= square),
            )


def missed(results: Results) -> set[tuple[str, int]]:
    """Every (case, n) that has a part in a missed target."""
    comparisons = [*speedups(results), *memory(results), *sum(growth(results), ())]
    return {(m.case, m.n) for c in comparisons if not c.met for m in (c.ours, c.other)}
