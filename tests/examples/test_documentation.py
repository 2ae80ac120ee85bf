"""The Python in the README, the docs and the docstrings runs as written."""

import doctest
import importlib
import re
from pathlib import Path

import pytest

import lyapkit.scipy

EXAMPLE_COUNTS = {
    "lyapkit.scipy": 2 * len(lyapkit.scipy.__all__),
    "lyapkit.slycot._generalized": 2,
    "lyapkit.slycot._sylvester": 2,
}
PACKAGE = Path(lyapkit.__file__).parent
WITH_EXAMPLES = sorted(
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in PACKAGE.rglob("*.py")
    if b">>>" in path.read_bytes()
)
assert EXAMPLE_COUNTS.keys() <= set(WITH_EXAMPLES)


@pytest.mark.parametrize(
    "page", ["README.md", "docs/api.md", "docs/accuracy.md", "docs/long-solves.md"]
)
def test_code_blocks(examples, page):
    text = (examples.parent / page).read_text(encoding="utf-8")
    blocks = re.findall(r"```python\n(.*?)```", text, flags=re.DOTALL)
    assert blocks
    exec(compile("\n".join(blocks), page, "exec"), {})


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_docstring_examples(name):
    module = importlib.import_module(name)
    finder, runner = doctest.DocTestFinder(), doctest.DocTestRunner()
    for value in list(vars(module).values()):
        # Public names give `lyapkit` as their module, so doctest would pass over them.
        if getattr(value, "__module__", None) in (name, "lyapkit") and hasattr(value, "__name__"):
            for test in finder.find(value, module=False, globs=vars(lyapkit) | vars(module)):
                runner.run(test)
    assert runner.tries > 0
    assert runner.tries == EXAMPLE_COUNTS.get(name, runner.tries)
    assert runner.failures == 0
