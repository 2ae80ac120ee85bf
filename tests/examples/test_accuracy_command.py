"""The script behind `./dev accuracy` runs, and its tables say what is known of these equations."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def _tables(tmp_path, *arguments):
    plot = tmp_path / "errors.png"
    script = ROOT / "benchmarks" / "accuracy" / "run.py"
    command = [sys.executable, script, *arguments, "--plot", plot]
    paths = filter(None, [str(ROOT / "tests"), os.environ.get("PYTHONPATH")])
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert plot.read_bytes().startswith(b"\x89PNG")
    return (
        [[cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines()[2:]]
        for table in done.stdout.split("\n\n")
        if table.startswith("|")
    )


@pytest.mark.unsanitized("its time goes into the references")
def test_everyday_models(tmp_path):
    easy = "x AR(1 - 0.1", "x AR(1 - 0.2", " 3 elements"
    families, solvers, targets, first_stage = _tables(tmp_path, *easy, "--failures")
    assert [row[0] for row in families] == [
        "Seasonal AR models",
        "Structures and heat, with E",
        "All",
    ]
    assert families[-1][2] == f"{families[-1][1]} / 0 / 0"
    # Every solver is given the right equation, or it would get none right.
    assert {"lyapkit", "slycot", "SciPy"} <= {row[0] for row in solvers}
    assert all(int(row[1]) > int(row[4]) for row in solvers)
    assert targets[0][0] == "Silently wrong"
    assert [row[0] for row in first_stage] == ["h2", "hsv"]
    assert all(float(row[2]) < 1e-8 for row in first_stage)


@pytest.mark.unsanitized("its time goes into the references")
def test_constructed_families(tmp_path):
    arguments = "--constructed", "dtlex", "units, cont", "--every=24"
    errors, scores, bounds = _tables(tmp_path, *arguments)
    # Every solver is given the right equation, or it would miss the easy end of a family.
    easy = [float(cell) for row in errors[::2] for cell in row[3:7] if cell]
    assert len(easy) == 11
    assert max(easy) < 1e-12
    assert scores[-1] == ["Units, continuous", "1 / 1 / 0", "1 / 1 / 0"]
    assert bounds[-4][:3] == ["Units", "lyapkit", "2 of 2"]
