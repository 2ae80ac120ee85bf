"""The folders of src/fortran are small, and each uses only those below it."""

import re
from pathlib import Path

import pytest

SOURCES = Path(__file__).parents[2] / "src" / "fortran"
# From the top down. Folders on one line do not use each other.
LAYERS = [
    ["entries/api", "entries/riccati", "entries/slicot", "entries/systems"],
    ["riccati", "systems"],
    ["checked"],
    ["solvers"],
    ["balancing", "schur", "qz", "triangular", "stacks", "wide"],
    ["hessenberg"],
    ["blocks", "dense"],
    ["kernels"],
    ["base"],
    ["runtime"],
]
DEPTH = {folder: depth for depth, layer in enumerate(LAYERS) for folder in layer}
MOST_FILES = 13

FILES = sorted(path for path in SOURCES.glob("*/**/*") if path.suffix in {".F90", ".c", ".h"})
MODULE = re.compile(r"^\s*module\s+(lyapkit_\w+)", re.MULTILINE | re.IGNORECASE)
IMPORT = re.compile(
    r'^\s*(?:use[\s:]+(lyapkit_\w+)|#\s*include\s+"(?:.*/)?(.+)")', re.MULTILINE | re.IGNORECASE
)


def folder_of(path):
    return path.parent.relative_to(SOURCES).as_posix()


def provided_by(path):
    return [path.name, *MODULE.findall(path.read_text(encoding="utf-8"))]


def imported_by(path):
    found = IMPORT.findall(path.read_text(encoding="utf-8"))
    return [module or header for module, header in found]


def test_every_folder_has_a_layer():
    assert {folder_of(path) for path in FILES} == set(DEPTH)


@pytest.mark.parametrize("folder", DEPTH)
def test_folder_is_not_crowded(folder):
    assert sum(folder_of(path) == folder for path in FILES) <= MOST_FILES


def test_complex_counterparts_lie_beside_the_real_modules():
    counterparts = [path for path in FILES if path.stem.endswith("_complex")]
    assert counterparts
    for path in counterparts:
        real = path.with_stem(path.stem.removesuffix("_complex"))
        assert provided_by(path)[1:] == provided_by(real)[1:]


def test_imports_point_down():
    homes = {name: folder_of(path) for path in FILES for name in provided_by(path)}
    crossings = [
        (path, name)
        for path in FILES
        for name in imported_by(path)
        if name in homes and homes[name] != folder_of(path)
    ]
    assert crossings
    upward = [
        f"{folder_of(path)}/{path.name} uses {name} of {homes[name]}/"
        for path, name in crossings
        if DEPTH[homes[name]] <= DEPTH[folder_of(path)]
    ]
    assert not upward
