"""Markdown tables of the stored measurements, beside their targets."""

from cases import CASES, MEMORY_SIZE
from results import Measurement, Results
from solvers import OURS, SOLVERS

_TIME_HEADER = ["Case", "n", f"{OURS}, ms", "Peer", "Peer, ms", "Ratio", "Target", "Met"]
_MEMORY_HEADER = ["Case", f"{OURS}, MiB", "Peer", "Peer, MiB", "Ratio", "Target", "Met"]


def _table(header: list[str], rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = [header, ["-" * width for width in widths], *rows]
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in lines)


def _milliseconds(measurement: Measurement) -> str:
    value = 1e3 * measurement.seconds
    return f"{value:.0f}" if value >= 100 else f"{value:#.3g}"


def _mebibytes(measurement: Measurement) -> str:
    growth = (measurement.peak_bytes - measurement.loaded_bytes) / (8 * measurement.n**2)
    return f"{measurement.peak_bytes / 2**20:.0f} ({growth:.2f} n²)"


def _verdict(ratio: float, target: float) -> list[str]:
    return [f"{ratio:.2f}", f"{target:.1f}", "yes" if ratio >= target else "NO"]


def _time_row(ours: Measurement, peer: Measurement) -> list[str]:
    target = CASES[ours.case].target(peer.solver, ours.n)
    return [
        ours.case,
        str(ours.n),
        _milliseconds(ours),
        peer.solver + ("" if peer.run == ours.run else " †"),
        _milliseconds(peer),
        *_verdict(peer.seconds / ours.seconds, target),
    ]


def _memory_row(ours: Measurement, peer: Measurement) -> list[str]:
    verdict = _verdict(peer.peak_bytes / ours.peak_bytes, 1.0)
    return [ours.case, _mebibytes(ours), peer.solver, _mebibytes(peer), *verdict]


def markdown(results: Results, cases: list[str], sizes: list[int]) -> str:
    """Compare us with each peer, wherever both have a measurement."""
    pairs = [
        (results[case, n, OURS], results[case, n, peer])
        for case in cases
        for n in sizes
        for peer in SOLVERS
        if peer != OURS and (case, n, OURS) in results and (case, n, peer) in results
    ]
    if not pairs:
        return f"Nothing in this selection has been measured for both {OURS} and a peer."
    parts = [
        "Time. The ratio is the peer's figure over ours.",
        _table(_TIME_HEADER, [_time_row(*pair) for pair in pairs]),
    ]
    if any(ours.run != peer.run for ours, peer in pairs):
        parts.append("† The two times come from different runs.")
    if memory := [_memory_row(*pair) for pair in pairs if pair[0].n == MEMORY_SIZE]:
        parts += [
            f"Peak memory at n = {MEMORY_SIZE} (in brackets: doubles above the inputs).",
            _table(_MEMORY_HEADER, memory),
        ]
    return "\n\n".join(parts)
