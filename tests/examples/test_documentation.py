"""The Python blocks of the README and of these pages run as written."""

import re

import pytest


@pytest.mark.parametrize(
    "page", ["README.md", "docs/api.md", "docs/accuracy.md", "docs/long-solves.md"]
)
def test_code_blocks(examples, page):
    text = (examples.parent / page).read_text(encoding="utf-8")
    blocks = re.findall(r"```python\n(.*?)```", text, flags=re.DOTALL)
    assert blocks
    exec(compile("\n".join(blocks), page, "exec"), {})
