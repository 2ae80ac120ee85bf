"""The wheel, beside NumPy alone, on each CPython of this machine that it is tagged for."""

import importlib.metadata
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from support.distribution import CHECKOUT, check_main_job, new_environment, run

# Free-threaded builds have no stable ABI.
IS_SUITABLE = """
import sys, sysconfig
assert sys.implementation.name == "cpython" and not sysconfig.get_config_var("Py_GIL_DISABLED")
"""


def interpreters():
    """One interpreter for each minor version, from pyenv and PATH."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    folders = [*sorted(pyenv.glob("versions/*/bin")), *map(Path, os.get_exec_path())]
    found = {sys.version_info.minor: sys.executable}
    for path in (path for folder in folders for path in sorted(folder.glob("python3.*"))):
        match = re.fullmatch(r"python3\.(\d+)", path.name)
        if match and (minor := int(match[1])) > sys.version_info.minor and minor not in found:
            probe = subprocess.run([path, "-c", IS_SUITABLE], capture_output=True)
            if probe.returncode == 0:
                found[minor] = path
    return [pytest.param(found[minor], id=f"3.{minor}") for minor in sorted(found)]


def install(folder, base, *requirements):
    python = new_environment(folder, base)
    run("uv", "pip", "install", "--python", python, "--only-binary=:all:", *requirements)
    return python


@pytest.mark.parametrize("base", interpreters())
def test_main_job(base, wheel, tmp_path):
    check_main_job(install(tmp_path, base, wheel))


@pytest.mark.skipif(sys.version_info >= (3, 12), reason="that NumPy has no wheel for this Python")
def test_oldest_numpy(wheel, tmp_path):
    (requirement,) = (x for x in importlib.metadata.requires("lyapkit") if "extra ==" not in x)
    oldest = requirement.removeprefix("numpy>=")
    python = install(tmp_path, sys.executable, wheel, f"numpy=={oldest}")
    assert check_main_job(python)["numpy"] in (oldest, f"{oldest}.0")
    assert run(python, "-I", "-m", "lyapkit", "check").endswith("needs slycot.\nPASSED\n")


def test_example(wheel, tmp_path):
    python = install(tmp_path, sys.executable, wheel)
    output = run(python, "-I", CHECKOUT / "examples" / "gramians.py", cwd=tmp_path)
    residuals = [float(text) for text in re.findall(r"residual (\S+)", output)]
    assert residuals
    assert all(residual < 1e-14 for residual in residuals)
