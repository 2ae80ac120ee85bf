"""The script behind `./dev accuracy` runs, and its tables say what is known of these equations."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def test_tables_and_plot(tmp_path):
    plot = tmp_path / "errors.png"
    script = ROOT / "benchmarks" / "accuracy" / "run.py"
    command = [sys.executable, script, "dtlex", "units, cont", "--every=24", "--plot", plot]
    environment = os.environ | {"PYTHONPATH": str(ROOT / "tests")}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    errors, scores, bounds = (
        [[cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines()[2:]]
        for table in done.stdout.split("\n\n")
    )
    # Every solver is given the right equation, or it would miss the easy end of a family.
    easy = [float(cell) for row in errors[::2] for cell in row[3:7] if cell]
    assert len(easy) == 11
    assert max(easy) < 1e-12
    assert scores[-1] == ["Units, continuous", "1 / 1 / 0", "1 / 1 / 0"]
    assert bounds[-4][:3] == ["Units", "lyapkit", "2 of 2"]
    assert plot.read_bytes().startswith(b"\x89PNG")
