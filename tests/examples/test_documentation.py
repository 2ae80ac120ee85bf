"""The Python in the README, the docs and the docstrings runs as written."""

import ast
import doctest
import importlib
import inspect
import re
from pathlib import Path

import pytest

import lyapkit

PACKAGE = Path(lyapkit.__file__).parent
SOURCES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): text
    for path in PACKAGE.rglob("*.py")
    if ">>>" in (text := path.read_text(encoding="utf-8"))
}
PUBLIC = {
    f"{module.__name__}.{name}": value
    for module in (lyapkit, lyapkit.scipy, lyapkit.slycot)
    for name in module.__all__
    if not inspect.ismodule(value := getattr(module, name))
}


@pytest.fixture
def read(examples):
    return lambda page: (examples.parent / page).read_text(encoding="utf-8")


def blocks(text, language):
    found = re.findall(rf"```{language}\n(.*?)```", text, flags=re.DOTALL)
    assert found
    return "".join(found)


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/api.md",
        "docs/accuracy.md",
        "docs/riccati.md",
        "docs/reduction.md",
        "docs/low-rank.md",
        pytest.param("docs/long-solves.md", marks=pytest.mark.unsanitized("its solves are long")),
    ],
)
def test_code_blocks(read, page):
    exec(compile(blocks(read(page), "python"), page, "exec"), {})


@pytest.mark.unsanitized("most of its time goes to Matplotlib")
def test_tutorial_prints_and_draws_what_it_shows(read, monkeypatch, tmp_path, capsys):
    import matplotlib.pyplot as plt  # here, as it would slow the collection of every run

    text = read("docs/tutorial.md")
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    try:
        exec(compile(blocks(text, "python"), "docs/tutorial.md", "exec"), {})
    finally:
        plt.close("all")
    assert capsys.readouterr().out == blocks(text, "text")
    assert {path.name for path in tmp_path.iterdir()} == set(re.findall(r"\((\S+\.png)\)", text))


@pytest.mark.parametrize("name", sorted(SOURCES))
def test_docstring_examples(name):
    # Public names give `lyapkit` as their module, so doctest's own finder would pass over them.
    names = vars(lyapkit) | vars(importlib.import_module(name))
    parser, runner = doctest.DocTestParser(), doctest.DocTestRunner()
    for node in ast.walk(ast.parse(SOURCES[name])):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            label = getattr(node, "name", name)
            runner.run(parser.get_doctest(ast.get_docstring(node) or "", names, label, name, 0))
    assert runner.tries == SOURCES[name].count(">>>")
    assert runner.failures == 0


def test_public_functions_have_examples():
    functions = {name: value for name, value in PUBLIC.items() if inspect.isfunction(value)}
    without = {name for name, function in functions.items() if ">>>" not in function.__doc__}
    assert without == {"lyapkit.patch", "lyapkit.unpatch", "lyapkit.slycot.sb03md"}


def test_reference_lists_every_public_name(read):
    text = "\n".join(read(f"docs/reference/{page}.md") for page in ("lyapkit", "scipy", "slycot"))
    listed = set(re.findall(r"^::: (\S+)", text, flags=re.MULTILINE))
    assert PUBLIC.keys() - listed == {"lyapkit.scipy.solve_lyapunov"}  # an alias
