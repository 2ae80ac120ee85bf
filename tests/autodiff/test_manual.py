"""The example and the page on gradients."""

import re
import runpy
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import solve_discrete_are

from support.distribution import CHECKOUT

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:torch")


def test_descent_finds_the_optimal_gain(capsys):
    example = runpy.run_path(CHECKOUT / "examples" / "tune_gain.py", run_name="__main__")
    a, b = example["A"].numpy(), example["B"].numpy()
    x = solve_discrete_are(a, b, np.eye(2), 1)
    optimum = (b.T @ x @ a / (1 + b.T @ x @ b))[0]
    printed = re.findall(r"K = \[(\S+), (\S+)\]", capsys.readouterr().out)
    assert_allclose(np.array(printed, float), [optimum, optimum], atol=1e-6)


def test_code_blocks():
    text = (CHECKOUT / "docs" / "gradients.md").read_text(encoding="utf-8")
    names = {}
    exec("".join(re.findall(r"```python\n(.*?)```", text, flags=re.DOTALL)), names)
    assert_allclose(names["slopes"][0], names["damping"].grad, rtol=1e-5)
    assert np.isnan(names["slopes"][1])


def test_lyapkit_imports_neither_framework():
    code = "import sys, lyapkit; assert not {'jax', 'torch'} & sys.modules.keys()"
    subprocess.run([sys.executable, "-c", code], check=True)
