"""`show_config` against what the installation and the process really hold."""

import subprocess
import sys
from pathlib import Path

import pytest
import threadpoolctl

import lyapkit
from lyapkit import _core


def bundled_blas():
    controller = threadpoolctl.ThreadpoolController()
    (path,) = (pool["filepath"] for pool in controller.info() if "_lyapkit" in pool["filepath"])
    return controller.select(filepath=path)


def test_prints_what_it_would_return(capsys):
    configuration = lyapkit.show_config(mode="dicts")
    assert capsys.readouterr().out == ""
    assert lyapkit.show_config() is None
    printed = dict(line.split(": ", 1) for line in capsys.readouterr().out.splitlines())
    assert printed == {key: str(value) for key, value in configuration.items()}


def test_version_is_the_projects():
    project = (Path(__file__).parents[1] / "meson.build").read_text()
    assert f" version: '{lyapkit.__version__}'," in project
    assert lyapkit.show_config("dicts")["version"] == lyapkit.__version__


@pytest.mark.skipif(sys.platform != "linux", reason="reads the symbols of an ELF file")
def test_names_the_fortran_that_is_linked():
    imported = subprocess.check_output(["nm", "-D", "--undefined-only", _core.__file__], text=True)
    is_outside = "sb03md_" in imported.split()
    configuration = lyapkit.show_config("dicts")
    assert configuration["fortran"] == ("system SLICOT" if is_outside else "lyapkit")
    assert ("slicot_blas" in configuration) == is_outside


def test_names_the_bundled_blas():
    (pool,) = bundled_blas().info()
    assert lyapkit.show_config("dicts")["blas"].startswith(f"OpenBLAS {pool['version']}")


@pytest.mark.parametrize("threads", [1, 2])
def test_threads_are_the_current_ones(threads):
    with bundled_blas().limit(limits=threads):
        assert lyapkit.show_config("dicts")["blas_threads"] == threads


def test_unknown_mode():
    with pytest.raises(ValueError, match="mode must be 'stdout' or 'dicts', not 'json'"):
        lyapkit.show_config("json")


def test_the_import_loads_no_heavy_module(tmp_path):
    script = """
import sys, numpy, numpy.typing
before = set(sys.modules)
import lyapkit
print(*set(sys.modules) - before)
"""
    added = subprocess.check_output([sys.executable, "-c", script], text=True, cwd=tmp_path).split()
    assert "lyapkit._config" in added
    assert not {"importlib.metadata", "json", "subprocess", "threadpoolctl"} & set(added)
