"""python-control and pyMOR on lyapkit. What runs in their environments is in `inside`."""

import json
from pathlib import Path

import numpy as np
import pytest

from support.models import load_model

pytestmark = pytest.mark.unsanitized("nearly all of its time goes to the clients' own Python")

INSIDE = Path(__file__).parent / "inside"
NEED_ONLY_OUR_ROUTINES = {
    *("test_lyap_g", "test_dlyap_g", "test_dlyap_sylvester", "testHSVD"),
    *("testBalredTruncate", "testBalredMatchDC"),
    *(f"test_linfnorm_{kind}" for kind in ("ct_siso", "dt_siso", "ct_mimo")),
    *(f"testGram{kind}" for kind in ("Wc", "Wc2", "Rc", "Wo", "Wo2", "Ro")),
}
# These require an error for want of slycot, from calls that are now solved.
EXPECT_A_REFUSAL = {"test_care", "test_lqr_slycot_not_installed"}


def name_of(test):
    return test.partition("[")[0].rpartition("::")[2]


def test_python_controls_own_tests(python, has_slycot, tmp_path):
    python(INSIDE / "control_suite.py", *NEED_ONLY_OUR_ROUTINES)
    before, after = json.loads((tmp_path / "report.json").read_text())
    assert before["calls"] == {}
    assert set(after["calls"]) == {
        *("lyap", "dlyap", "sylvester", "dsylvester", "lyapchol", "dlyapchol"),
        *("hankel_singular_values", "solve_riccati", "linfnorm"),
        *("balance_stable_part", "finite_norm"),
    }

    # Without slycot, the conversion tests leave out their 45 MIMO cases.
    assert len(after["outcomes"]) == (217 if has_slycot else 172)
    not_passed = {test for test, outcome in after["outcomes"].items() if outcome != "passed"}
    assert not_passed <= before["outcomes"].keys()
    changed = {
        name_of(test): (outcome, after["outcomes"][test])
        for test, outcome in before["outcomes"].items()
        if outcome != after["outcomes"][test]
    }
    gained = () if has_slycot else NEED_ONLY_OUR_ROUTINES
    lost = () if has_slycot else EXPECT_A_REFUSAL
    expected = dict.fromkeys(gained, ("skipped", "passed"))
    assert changed == expected | dict.fromkeys(lost, ("passed", "failed"))
    passed = {name_of(test) for test, end in after["outcomes"].items() if end == "passed"}
    assert passed >= NEED_ONLY_OUR_ROUTINES


def test_patch_and_solver_objects(python, tmp_path):
    np.savez(tmp_path / "iss.npz", **load_model("iss")._asdict())
    checks = sorted(INSIDE.glob("check_*.py"))
    # The project's settings would put tests/slycot on the path, where it passes for slycot.
    options = ["-q", "-c/dev/null", f"--rootdir={INSIDE}", "--noconftest", "-pno:cacheprovider"]
    python("-m", "pytest", "-Werror", *options, *checks)


@pytest.mark.parametrize("scenario", ["recognised", "unrecognised"])
def test_patch_before_the_imports(python, scenario):
    python(INSIDE / "patch_first.py", scenario)
