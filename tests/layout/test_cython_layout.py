"""The extension's files share one namespace, so only this test holds them to what they declare.

Each file imports what it uses from outside, and lists the other files that it uses after "Needs:".
"""

import re
from functools import cache
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[2] / "src" / "lyapkit"
NATIVE = PACKAGE / "_native"
FILES = sorted(path.relative_to(NATIVE).as_posix() for path in NATIVE.rglob("*.pxi"))
BACKENDS = ("own", "system")
# Stands for slicot/own/backend.pxi or slicot/system/backend.pxi, as the build chooses.
BACKEND = "backend.pxi"
# The imports of this file are there for the others to use.
PYTHON_MODULES = "slicot/errors.pxi"

IMPORT = re.compile(r"^(?:from \S+ )?c?import (.+)", re.MULTILINE)
NAME = r"[A-Za-z_]\w*"


@cache
def code(file):
    """The text without its comments and strings."""
    return re.sub(r'""".*?"""|\b[bcf]"[^"]*"|"[^"]*"|#[^\n]*', "", read(file), flags=re.DOTALL)


def read(file):
    return (NATIVE / file).read_text(encoding="utf-8")


def imported(file):
    return set(re.findall(NAME, " ".join(IMPORT.findall(code(file)))))


@cache
def defined(file):
    """The names that a file adds to the module."""
    text, count = IMPORT.sub("", code(file)), 1
    while count:  # drop the parameters of functions
        text, count = re.subn(r"\([^()]*\)", "", text)
    names = imported(file) if file == PYTHON_MODULES else set()
    blocks = []  # the indentation of each enclosing block, and whether it declares global names
    for line in filter(str.strip, text.splitlines()):
        indent = len(line) - len(line.lstrip())
        blocks = [block for block in blocks if block[0] < indent]
        if all(is_global for _, is_global in blocks):
            line = re.sub(r"\b(noexcept|except|nogil|with gil)\b.*", ":", line)
            for declaration in line.split(","):
                names.update(re.findall(rf"({NAME})\s*(?:[=:].*)?$", declaration)[:1])
        blocks.append((indent, bool(re.search(r"\b(extern|enum)\b", line))))
    return names - {"enum", "from", "include", "final", "internal", "no_gc"}


def used(file):
    """The names that a file mentions, other than as attributes."""
    return set(re.findall(rf"(?<![.\w]){NAME}", IMPORT.sub("", code(file))))


def include_order(backend):
    def expand(text, folder):
        for name in re.findall(r'^include "(?:_native/)?(.+)"', text, re.MULTILINE):
            file = f"slicot/{backend}/{name}" if name == BACKEND else folder + name
            yield from expand(read(file), file.rpartition("/")[0] + "/")
            yield file

    return list(expand((PACKAGE / "_core.pyx").read_text(encoding="utf-8"), ""))


def files_used(file, backend):
    foreign = used(file) - defined(file)
    return {other for other in include_order(backend) if defined(other) & foreign}


def stated_needs(file):
    return set(" ".join(re.findall(r"^# Needs: (.+)", read(file), re.MULTILINE)).split())


def test_every_file_is_included():
    assert sorted({file for backend in BACKENDS for file in include_order(backend)}) == FILES


@pytest.mark.parametrize("backend", BACKENDS)
def test_each_file_states_what_it_needs_and_follows_it(backend):
    order = include_order(backend)
    for position, file in enumerate(order):
        needs = files_used(file, backend)
        assert needs <= set(order[:position]), file
        stated = {f"slicot/{backend}/{n}" if n == BACKEND else n for n in stated_needs(file)}
        assert stated == needs, file


def test_each_file_has_its_own_imports():
    external = set().union(*map(imported, FILES)) - imported(PYTHON_MODULES)
    for file in set(FILES) - {PYTHON_MODULES}:
        assert imported(file) == used(file) & external, file


def test_api_and_slicot_share_only_common():
    for file in FILES:
        folders = {"slicot" if n == BACKEND else n.split("/")[0] for n in stated_needs(file)}
        assert folders <= {"common", file.split("/")[0]}, file


def test_both_backends_define_what_the_wrappers_use():
    own, system = (defined(f"slicot/{backend}/{BACKEND}") for backend in BACKENDS)
    wrappers = set().union(*(used(file) for file in FILES if file.startswith("slicot/wrappers/")))
    assert own & wrappers == system & wrappers != set()
