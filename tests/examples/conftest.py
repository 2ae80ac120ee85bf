"""Ways to run the scripts in examples/."""

import runpy
import sys
from pathlib import Path

import pytest


@pytest.fixture
def examples():
    return Path(__file__).resolve().parents[2] / "examples"


@pytest.fixture
def run_example(examples, monkeypatch, tmp_path, capsys):
    """Run a script as __main__ in a scratch folder, and return what it printed."""
    monkeypatch.syspath_prepend(examples)
    monkeypatch.chdir(tmp_path)

    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(str(examples / name), run_name="__main__")
        return capsys.readouterr().out

    return run
