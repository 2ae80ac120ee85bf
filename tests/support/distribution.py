"""What `./dev wheel` builds, and new environments to install it in."""

import json
import os
import subprocess
import sys
from pathlib import Path

from support.availability import missing

CHECKOUT = Path(__file__).resolve().parents[2]
MAIN_JOB = CHECKOUT / "tests" / "packaging" / "main_job.py"


def built(pattern):
    """The one file that matches, among those that `./dev wheel` writes."""
    paths = list(CHECKOUT.glob(pattern))
    if not paths:
        missing(f"there is no {pattern}: run ./dev wheel")
    (path,) = paths
    return path


def run(*command, **options):
    """Run a command that must succeed, and return its standard output."""
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def new_environment(folder, base=sys.executable, *, with_pip=False):
    """Make an empty environment, and return its interpreter."""
    run("uv", "venv", "--python", base, *(["--seed"] if with_pip else []), folder)
    return folder / "bin" / "python"


def users_path():
    """PATH without the project's environments, whose build tools a user would not have."""
    folders = os.environ["PATH"].split(os.pathsep)
    return os.pathsep.join(f for f in folders if not Path(f).is_relative_to(CHECKOUT))


def check_main_job(python, from_system=()):
    """Run the main job. Only numerical libraries named in `from_system` may come from outside."""
    environment = python.parents[1].resolve()
    report = json.loads(run(python, "-I", "-W", "error", MAIN_JOB, cwd=environment))
    libraries = [Path(path) for path in report["libraries"]]
    assert "libscipy_openblas_lyapkit.so" in [path.name for path in libraries]
    outside = [path for path in libraries if not path.is_relative_to(environment)]
    assert [path for path in outside if not path.name.startswith(from_system)] == []
    assert report["distributions"] == ["lyapkit", "numpy"]
    return report
