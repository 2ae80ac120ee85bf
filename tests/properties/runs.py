"""How many examples a property gets, and what is recorded of each call."""

import math
import os
import warnings
from typing import Any, NamedTuple

import hypothesis
import numpy as np
from hypothesis import strategies

EFFORT = float(os.environ.get("LYAPKIT_TEST_EFFORT", "1"))


def for_examples(count):
    """Run a test on `count` sources of choices. More effort means more of them, and new ones."""
    settings = hypothesis.settings(
        max_examples=math.ceil(count * EFFORT),
        derandomize=EFFORT <= 1,
        database=None,
        deadline=None,
        print_blob=True,
        report_multiple_bugs=False,
        suppress_health_check=list(hypothesis.HealthCheck),
        phases=[hypothesis.Phase.explicit, hypothesis.Phase.generate, hypothesis.Phase.shrink],
    )
    return lambda test: settings(hypothesis.given(random=strategies.randoms())(test))


class Outcome(NamedTuple):
    result: Any
    error: Exception | None
    warnings: list[Warning]


def _memory(value):
    """The bytes of an argument, with any that lie between its entries."""
    if hasattr(value, "toarray"):
        value = value.data
    while isinstance(getattr(value, "base", None), np.ndarray):
        value = value.base
    return value.tobytes() if isinstance(value, np.ndarray) else repr(value)


def observe(function, *arguments, may_change=(), **keywords):
    """Call the function, and check that it leaves its arguments alone."""
    given = [*arguments, *keywords.values()]
    kept = [x for x in given if not any(x is other for other in may_change)]
    before = [_memory(x) for x in kept]
    result = error = None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = function(*arguments, **keywords)
        except Exception as raised:
            error = raised
    assert [_memory(x) for x in kept] == before, "an input was changed"
    return Outcome(result, error, [each.message for each in caught])
