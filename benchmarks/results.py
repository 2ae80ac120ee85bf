"""The stored measurements: one for each case, size and solver."""

import json
from dataclasses import asdict, dataclass

from cases import CASES
from inputs import BENCH_DIR

_PATH = BENCH_DIR / "results.json"


@dataclass(frozen=True)
class Measurement:
    """A solver's best process. `run` tells which measurements were taken together."""

    case: str
    n: int
    solver: str
    run: str
    seconds: float
    loaded_bytes: int
    peak_bytes: int
    residual: float


Key = tuple[str, int, str]  # case, n, solver
Results = dict[Key, Measurement]


def load() -> Results:
    """Return what earlier runs stored, by (case, n, solver)."""
    records = json.loads(_PATH.read_text()) if _PATH.exists() else []
    return {
        (r["case"], r["n"], r["solver"]): Measurement(**r) for r in records if r["case"] in CASES
    }


def save(results: Results) -> None:
    """Replace the stored results; an interruption leaves the old ones whole."""
    partial = _PATH.with_suffix(".partial")
    partial.write_text(json.dumps([asdict(m) for m in results.values()], indent=1))
    partial.replace(_PATH)
