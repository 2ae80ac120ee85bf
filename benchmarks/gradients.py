"""Time the value and gradient of `lyap` in JAX and PyTorch, and print a Markdown table.

The loss is the sum of W ∘ X for a symmetric W, and the gradient is by A and Q. The calls take
turns, and the best time of each counts. The two gradients must agree.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np
import torch

import lyapkit
import lyapkit.jax
import lyapkit.torch

# The order, the number of equations, and how many times as fast as Kronecker's we mean to be.
CASES = [(300, 1, None), (30, 1, 20), (4, 10_000, 3)]
# Where no Kronecker solve is possible: the most time over that of the plain solve.
LARGEST_COST = 2.5
_ROUNDS, _SECONDS = 4, 0.4


def _kronecker(xp: Any, a: Any, q: Any) -> Any:
    n = a.shape[-1]
    one = xp.eye(n, dtype=a.dtype)
    operator = xp.einsum("...ik,jl->...ijkl", a, one) + xp.einsum("ik,...jl->...ijkl", one, a)
    return xp.linalg.solve(operator.reshape(-1, n * n, n * n), -q.reshape(-1, n * n, 1)).reshape(
        q.shape
    )


def _in_jax(solve: Any, a: Any, q: Any) -> Callable[[], Any]:
    weight, a, q = map(jax.numpy.asarray, (q, a, q))
    both = jax.jit(jax.value_and_grad(lambda a, q, w: (w * solve(a, q)).sum(), (0, 1)))
    return lambda: jax.block_until_ready(both(a, q, weight))[1][0]


def _in_torch(solve: Any, a: Any, q: Any) -> Callable[[], Any]:
    weight, given = torch.tensor(q), [torch.tensor(x, requires_grad=True) for x in (a, q)]
    return lambda: torch.autograd.grad((weight * solve(*given)).sum(), given)[0]


def _best_times(*calls: Callable[[], Any]) -> list[float]:
    best = [np.inf] * len(calls)
    for _ in range(_ROUNDS):
        for k, call in enumerate(calls):
            time.sleep(0.2)  # until the last call's threads have stopped spinning
            end = time.perf_counter() + _SECONDS
            while (start := time.perf_counter()) < end:
                call()
                best[k] = min(best[k], time.perf_counter() - start)
    return best


def main() -> None:
    jax.config.update("jax_enable_x64", True)
    frameworks = {
        "JAX": (_in_jax, lyapkit.jax.lyap, jax.numpy),
        "PyTorch": (_in_torch, lyapkit.torch.lyap, torch),
    }
    print("| Equations | Framework | Value and gradient, ms | Compared with | Result | Target |")
    print("|---|---|---|---|---|---|")
    for n, count, target in CASES:
        g, h = np.random.default_rng(0).standard_normal((2, count, n, n)).squeeze() / n**0.5
        a, q = g - 1.2 * np.eye(n), h @ h.mT
        for name, (prepare, solve, xp) in frameworks.items():
            ours, other = prepare(solve, a, q), partial(lyapkit.lyap, a, q)
            found = np.asarray(ours())
            if target:
                other = prepare(partial(_kronecker, xp), a, q)
                gaps = np.linalg.norm(found - np.asarray(other()), axis=(-2, -1))
                if not (gaps <= 1e-6 * np.linalg.norm(found, axis=(-2, -1))).all():
                    raise ArithmeticError(f"the gradients differ in {name} at n = {n}")
            own, others = _best_times(ours, other)
            result = (
                f"its Kronecker solve | {others / own:.1f} times as fast | {target}"
                if target
                else f"`lyapkit.lyap` | {own / others:.1f} times the time | {LARGEST_COST}"
            )
            print(f"| {count:,} of order {n} | {name} | {1e3 * own:.3g} | {result} |")


if __name__ == "__main__":
    main()
