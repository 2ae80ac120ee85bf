"""`python -m lyapkit check`, on this installation and on ones that are made faulty."""

import json
import os
import subprocess
import sys
from collections import Counter

import pytest

import lyapkit

pytestmark = pytest.mark.unsanitized("it repeats the other tests' calls")

# Makes one function's results wrong in the ninth digit, in every process that is started.
SPOIL = """
import {module} as module
right = module.sb04qd
module.sb04qd = lambda *arguments: right(*arguments) * {factor}
"""
# Leaves two cases, for the tests that are about the report.
SHORTEN = """
from lyapkit._check import comparing, drop_in_cases
comparing.api_cases = lambda: []
comparing.drop_in_cases = lambda: drop_in_cases._sylvester_cases(3, 2)
"""
NO_SLYCOT = "import sys; sys.modules['slycot'] = None"


@pytest.fixture
def check(tmp_path):
    def run(*arguments, start_with=None):
        if start_with:
            (tmp_path / "sitecustomize.py").write_text(SHORTEN + start_with)
        path = os.pathsep.join([str(tmp_path), *filter(None, [os.environ.get("PYTHONPATH")])])
        return subprocess.run(
            [sys.executable, "-m", "lyapkit", "check", *arguments],
            env=os.environ | {"PYTHONPATH": path},
            capture_output=True,
            text=True,
        )

    return run


def test_this_installation_passes(check):
    result = check("--json", "--require-reference")
    report = json.loads(result.stdout)
    assert (result.returncode, result.stderr, report["failures"]) == (0, "", [])
    assert report["passed"]
    kernel_sets = {"baseline", lyapkit.show_config("dicts")["kernels"]}
    rows = Counter((row["function"], row["compared_with"]) for row in report["comparisons"])
    assert {row["kernels"] for row in report["comparisons"]} >= kernel_sets
    for function in ("sb03md57", "sb03od", "sg03ad", "sg03bd", "sb04md", "sb04qd"):
        assert rows[function, "slycot"] == rows[function, "known solution"] >= len(kernel_sets)


@pytest.mark.parametrize("factor", ["(1 + 1e-9)", "float('nan')", "0", "None"])
def test_a_wrong_result_fails(check, factor):
    spoil = SPOIL.format(module="lyapkit.slycot", factor=factor)
    result = check("--json", start_with=spoil + NO_SLYCOT)
    report = json.loads(result.stdout, parse_constant=pytest.fail)
    assert (result.returncode, report["passed"]) == (1, False)
    assert {row["function"] for row in report["comparisons"] if row["failures"]} == {"sb04qd"}


def test_a_disagreement_with_slycot_fails(check):
    result = check(start_with=SPOIL.format(module="slycot", factor="(1 + 1e-9)"))
    assert result.returncode == 1
    assert "against slycot; n=3, m=2: the relative difference is 1.0e-09" in result.stdout
    assert "against known" not in result.stdout
    assert result.stdout.endswith("\nFAILED\n")


def test_a_patched_slycot_is_not_taken_for_the_reference(check):
    spoil = SPOIL.format(module="slycot", factor=2)
    result = check(start_with=spoil + "import lyapkit; lyapkit.patch()")
    assert "against slycot; n=3" in result.stdout


def test_a_crash_fails(check):
    result = check(start_with="import os; comparing.api_cases = lambda: os._exit(7)")
    assert result.returncode == 1
    assert "ended with status 7" in result.stdout


def test_a_missing_slycot_fails_only_if_it_is_required(check):
    result = check(start_with=NO_SLYCOT)
    assert result.returncode == 0
    assert "Nothing was compared with the reference" in result.stdout
    result = check("--require-reference", start_with=NO_SLYCOT)
    assert result.returncode == 1
    assert "slycot cannot be imported" in result.stdout
