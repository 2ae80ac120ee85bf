"""A new public function must get a property test."""

import inspect
import re
from pathlib import Path

import lyapkit

NOT_NUMERICAL = {"lyapkit.patch", "lyapkit.show_config", "lyapkit.unpatch"}


def public_functions():
    modules = {"lyapkit": lyapkit, "lyapkit.scipy": lyapkit.scipy, "slycot": lyapkit.slycot}
    for prefix, module in modules.items():
        for name in module.__all__:
            function = getattr(module, name)
            if inspect.isroutine(function) and function.__name__ == name:  # an alias is no other
                yield f"{prefix}.{name}"
    for name in vars(lyapkit.Factorization):
        if not name.startswith("_"):
            yield f"Factorization.{name}"


def test_every_public_function_is_driven():
    sources = [path.read_text() for path in Path(__file__).parent.glob("test_*.py")]
    driven = "".join(source for source in sources if "\n@for_examples(" in source)
    names = set(public_functions())
    assert names > NOT_NUMERICAL
    missing = {name for name in names if not re.search(rf"\b{re.escape(name)}\b", driven, re.I)}
    assert missing == NOT_NUMERICAL
