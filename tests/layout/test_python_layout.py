"""Imports point down only, and no folder of Python is crowded."""

import ast
from graphlib import TopologicalSorter

from support.distribution import CHECKOUT

PACKAGE = CHECKOUT / "src" / "lyapkit"
# From the bottom up. The modules that users import, and any other, stand above them all.
LAYERS = [
    "_core",
    "_common",
    "_accuracy",
    "_equations",
    "_low_rank",
    "_diagnosis",
    "_systems",
    "_autodiff",
    "slycot",
    "_patching",
]
MODULES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts): path
    for path in PACKAGE.rglob("*.py")
}


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "lyapkit":
            for alias in node.names:
                name = f"{node.module}.{alias.name}".removeprefix("lyapkit.")
                yield name if name in MODULES or name in LAYERS else name.rpartition(".")[0]


def height(module):
    folder = module.split(".")[0]
    return LAYERS.index(folder) if folder in LAYERS else len(LAYERS)


def test_imports_point_down():
    graph = {name: set(imports_of(path)) for name, path in MODULES.items()}
    assert "_common.arrays" in graph["_equations.lyapunov"]
    assert [(a, b) for a in graph for b in graph[a] if height(b) > height(a)] == []
    TopologicalSorter(graph).prepare()  # raises if there is a cycle


def test_no_folder_is_crowded():
    folders = {path.parent for path in MODULES.values()}
    assert [folder.name for folder in folders if len(list(folder.glob("*.py*"))) > 12] == []
