"""Runs python-control's tests patched, then unpatched, and writes the outcomes to report.json.

The arguments name the tests that must not be skipped after `patch()`. A test that passed without
calling lyapkit is not run again: it cannot be a new failure, and those take nearly all the time.
"""

import json
import sys
from pathlib import Path

import control
import numpy as np
import pytest
from counting import counted_calls

import lyapkit

SUITES = ("mateqn", "statefbk", "modelsimp", "sysnorm", "stochsys", "convert")
FOLDER = Path(control.__file__).parent / "tests"


class Recorder:
    def __init__(self, calls, unskipped=(), only=None):
        self.calls, self.unskipped, self.only = calls, unskipped, only
        self.to_compare = set()
        self.outcomes = {}

    def pytest_collection_modifyitems(self, items):
        items[:] = [item for item in items if self.only is None or item.nodeid in self.only]
        for item in items:
            if item.originalname in self.unskipped:
                item.own_markers = [mark for mark in item.own_markers if mark.name != "skipif"]

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_setup(self):
        self.earlier_calls = self.calls.total()
        np.random.seed(0)  # noqa: NPY002 (the tests draw from the global generator)

    def pytest_runtest_logreport(self, report):
        if report.when == "call" or not report.passed:
            self.outcomes[report.nodeid] = report.outcome
        if not report.passed or self.calls.total() > self.earlier_calls:
            self.to_compare.add(report.nodeid)


def run_suites(recorder):
    recorder.calls.clear()
    files = [str(FOLDER / f"{suite}_test.py") for suite in SUITES]
    files.append(f"{FOLDER / 'statesp_test.py'}::TestLinfnorm")
    options = ["-q", "--assert=plain", "-pno:cacheprovider", "-c/dev/null", f"--rootdir={FOLDER}"]
    status = pytest.main([*options, f"--confcutdir={FOLDER}", *files], plugins=[recorder])
    assert status in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED)
    return {"outcomes": recorder.outcomes, "calls": dict(recorder.calls)}


with counted_calls() as calls:
    patched = Recorder(calls, unskipped=sys.argv[1:])
    with lyapkit.patch():
        after = run_suites(patched)
    before = run_suites(Recorder(calls, only=patched.to_compare))
Path("report.json").write_text(json.dumps([before, after]))
