"""A new public function must get a property test."""

import ast
import inspect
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


def named_in_properties(source):
    """The dotted names in the tests that Hypothesis drives, and in the helpers that they name."""
    functions = {f.name: f for f in ast.parse(source).body if isinstance(f, ast.FunctionDef)}
    for test in functions.values():
        if any(ast.unparse(d).startswith("for_examples(") for d in test.decorator_list):
            named = {node.id for node in ast.walk(test) if isinstance(node, ast.Name)}
            for function in (test, *(functions[name] for name in named & functions.keys())):
                names = (node for node in ast.walk(function) if isinstance(node, ast.Attribute))
                yield from map(ast.unparse, names)


def test_every_public_function_is_driven():
    sources = [path.read_text() for path in Path(__file__).parent.glob("test_*.py")]
    driven = {name for source in sources for name in named_in_properties(source)}
    driven |= {name.removeprefix("lyapkit.") for name in driven}
    # A method may also be called on an instance.
    driven |= {name.capitalize() for name in driven if name.startswith("factorization.")}
    assert set(public_functions()) - driven == NOT_NUMERICAL


def test_a_mention_is_not_a_test():
    source = (
        "@for_examples(1)\ndef test(random):\n    'a.text'  # a.comment\n    a.call()\na.helper()"
    )
    assert list(named_in_properties(source)) == ["a.call"]
