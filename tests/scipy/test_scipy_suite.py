"""The tests that SciPy's wheel ships, run on our functions in a process of their own."""

import os
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import scipy.linalg

import lyapkit.scipy


def test_scipy_tests_pass_on_our_functions(tmp_path):
    folder = Path(scipy.linalg.__file__).parent / "tests"
    report, settings = tmp_path / "report.xml", tmp_path / "pytest.ini"
    settings.write_text("[pytest]\njunit_family = xunit1\n")
    options = ["-q", "-p", "stand_in", "-p", "no:cacheprovider", f"--junitxml={report}"]
    files = [folder / "test_solvers.py", folder / "test_batch.py"]
    process = subprocess.run(
        [sys.executable, "-m", "pytest", "-c", settings, f"--rootdir={folder}", *options, *files],
        env=os.environ | {"PYTHONPATH": str(Path(__file__).parent)},
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert process.returncode == 0, process.stdout + process.stderr

    called = {
        (case.get("classname").split(".")[-1], entry.get("value"))
        for case in ElementTree.parse(report).iter("testcase")
        for entry in case.iter("property")
    }
    assert called == {
        ("TestSolveLyapunov", "solve_continuous_lyapunov"),
        ("TestSolveLyapunov", "solve_discrete_lyapunov"),
        ("TestSolveSylvester", "solve_sylvester"),
        ("TestSolveContinuousAre", "solve_continuous_are"),
        ("TestSolveDiscreteAre", "solve_discrete_are"),
        ("TestSolveDiscreteAre", "solve_continuous_are"),
        *(
            (owner, f"solve_{time}_are")
            for owner in ("TestSolveCommonAre", "test_solvers")
            for time in ("continuous", "discrete")
        ),
        *(("TestBatch", getattr(lyapkit.scipy, name).__name__) for name in lyapkit.scipy.__all__),
    }
