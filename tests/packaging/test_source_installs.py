"""Installs that compile, each in the installer's own isolated build environment."""

import os
import re
import shutil
import subprocess
import sysconfig
from pathlib import Path

from support.distribution import CHECKOUT, built, check_main_job, new_environment, run, users_path

# The route is under test, and an optimised build takes several times as long.
UNOPTIMISED = ["-Csetup-args=-Dbuildtype=plain", "-Csetup-args=-Db_lto=false"]
NO_LIMITED_API = "-Csetup-args=-Dpython.allow_limited_api=false"
# A build from source may use the runtime of the compiler that made it.
COMPILER_RUNTIME = ("libgfortran.", "libquadmath.")


def pip_install(requirement, folder):
    python = new_environment(folder, with_pip=True)
    install = [python, "-m", "pip", "install", "--no-compile", *UNOPTIMISED, requirement]
    run(*install, cwd=folder, env=os.environ | {"PATH": users_path()})
    return python


def uv_install_command(python, sdist):
    # uv caches a build by its source's path, so a new copy is always compiled.
    copy = shutil.copy(sdist, python.parents[1])
    return [shutil.which("uv"), "pip", "install", "--python", python, *UNOPTIMISED, copy]


def test_pip_from_git(tmp_path):
    repository = built("build/snapshot")
    check_main_job(pip_install(f"git+{repository.as_uri()}", tmp_path), COMPILER_RUNTIME)


def test_pip_from_the_sdist(sdist, tmp_path):
    check_main_job(pip_install(sdist, tmp_path), COMPILER_RUNTIME)


def test_uv_from_the_sdist_without_the_limited_api(sdist, tmp_path):
    python = new_environment(tmp_path)
    command = [*uv_install_command(python, sdist), NO_LIMITED_API]
    run(*command, env=os.environ | {"PATH": users_path()})
    check_main_job(python, COMPILER_RUNTIME)


def test_missing_gfortran_says_how_to_get_it(sdist, tmp_path):
    tools = tmp_path / "tools"
    tools.mkdir()
    for tool in Path(shutil.which("gcc")).parent.iterdir():
        if not re.search(r"fort|flang|f77|f95|g95|ifx|nagfor", tool.name):
            (tools / tool.name).symlink_to(tool)
    variables = {name: value for name, value in os.environ.items() if name != "FC"}
    result = subprocess.run(
        uv_install_command(new_environment(tmp_path / "venv"), sdist),
        env=variables | {"PATH": str(tools)},
        capture_output=True,
        text=True,
    )
    assert result.returncode != 0
    assert "apt-get install gfortran" in " ".join(result.stderr.split())


def test_free_threaded_python_is_told_what_to_pass(tmp_path):
    variables = sysconfig.get_config_vars() | {"Py_GIL_DISABLED": 1}
    (tmp_path / "free_threaded.py").write_text(f"build_time_vars = {variables!r}")
    result = subprocess.run(
        ["meson", "setup", tmp_path / "build", CHECKOUT],
        env=os.environ | {"PYTHONPATH": tmp_path, "_PYTHON_SYSCONFIGDATA_NAME": "free_threaded"},
        capture_output=True,
        text=True,
    )
    assert result.returncode != 0
    assert f"free-threaded Python, pass {NO_LIMITED_API}" in result.stdout
