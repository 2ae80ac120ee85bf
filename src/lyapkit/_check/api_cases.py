"""The calls of the Python API, which slycot has no counterpart for."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from lyapkit._check.models import (
    LARGE_ORDER,
    SMALL_ORDERS,
    Case,
    adjoint,
    balanced_system,
    riccati_operands,
    stable_model,
    sylvester_operands,
)
from lyapkit._common.magnitudes import Array

# The promise of eight digits, which is all that an ill-conditioned equation gets.
PROMISED = 1e-8


def _call(function: str, operands: tuple[Array, ...], options: dict[str, Any], module: Any) -> Any:
    result = getattr(module, function)(*operands, **options)
    if function in ("care", "dare"):
        return result.X
    if function == "balanced_truncation":
        return result.A
    return adjoint(result) @ result if function.endswith("chol") else result


def _lyapunov_cases(
    n: int, is_complex: bool, discrete: bool, has_e: bool, trans: bool
) -> Iterator[Case]:
    model = stable_model(n, discrete, has_e, is_complex)
    a, e, b = (x if trans else adjoint(x) for x in (model.a, model.e, model.b))
    options = {"E": e if has_e else None, "trans": trans}
    arguments = f"n={n}, {a.dtype}, {'with' if has_e else 'no'} E, trans={trans}"
    name = "dlyap" if discrete else "lyap"
    for function, right in ((name, model.q), (name + "chol", b)):
        yield Case(function, arguments, partial(_call, function, (a, right), options), model.x)


def _sylvester_cases(n: int, m: int, is_complex: bool) -> Iterator[Case]:
    a, b, x = sylvester_operands(n, m, is_complex)
    for function, c in (("sylvester", -a @ x - x @ b), ("dsylvester", x - a @ x @ b)):
        arguments = f"n={n}, m={m}, {a.dtype}"
        yield Case(function, arguments, partial(_call, function, (a, b, c), {}), x)


def _riccati_case(n: int, is_complex: bool, discrete: bool) -> Case:
    *operands, s, e, x = riccati_operands(n, discrete, n % 2 == 1, is_complex)
    function = "dare" if discrete else "care"
    solve = partial(_call, function, tuple(operands), {"S": s, "E": e})
    return Case(function, f"n={n}, {x.dtype}", solve, x)


def _stack_case(n: int, discrete: bool) -> Case:
    """Five equations fill the lanes of a vector, and leave some over."""
    model, weights = stable_model(n, discrete, False), np.arange(1.0, 6)[:, None, None]
    solve = partial(_call, "dlyap" if discrete else "lyap", (model.a.T, weights * model.q), {})
    return Case("stack", f"n={n}, discrete={discrete}", solve, weights * model.x)


def _system_cases(n: int) -> Iterator[Case]:
    system, sigma = balanced_system(n)
    results = {
        "gramians": [np.diag(sigma)] * 2,
        "hankel_singular_values": sigma,
        "h2norm": math.sqrt(sigma.sum()),
        "hinfnorm": 2 * sigma.sum(),
        "balanced_truncation": system[0],
    }
    for function, expected in results.items():
        yield Case(function, f"n={n}", partial(_call, function, system, {}), expected)


def _ill_conditioned_cases(n: int) -> Iterator[Case]:
    """These need refinement or the last resort, which a compiler's fused operations would spoil.

    The model whose X is the identity is put in the basis of Pascal's triangle. Its inverse is
    made of integers too, so the data are exact.
    """
    t = np.array([[math.comb(j, i) for j in range(n)] for i in range(n)], float)
    signs = (-1.0) ** np.add.outer(range(n), range(n))
    b = np.ones((1, n))
    a = (signs * t) @ (np.eye(n, k=1) - np.eye(n, k=-1) - b.T @ b / 2) @ t
    b = b @ t
    for function, right in (("lyap", b.T @ b), ("lyapchol", b)):
        solve = partial(_call, function, (a, right), {"trans": True})
        yield Case("ill conditioned", f"{function}, n={n}", solve, t.T @ t, PROMISED)


def api_cases() -> Iterator[Case]:
    both = (False, True)
    for n, is_complex, discrete, has_e, trans in product(SMALL_ORDERS, both, both, both, both):
        yield from _lyapunov_cases(n, is_complex, discrete, has_e, trans)
    for discrete in both:
        yield from _lyapunov_cases(LARGE_ORDER, False, discrete, False, False)
    for (n, m), is_complex in product(zip(SMALL_ORDERS, SMALL_ORDERS[::-1], strict=True), both):
        yield from _sylvester_cases(n, m, is_complex)
    yield from (_riccati_case(*each) for each in product((2, 11), both, both))
    yield from (_stack_case(*each) for each in product((2, 5), both))
    yield from _system_cases(5)
    yield from _ill_conditioned_cases(14)
