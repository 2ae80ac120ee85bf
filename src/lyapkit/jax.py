"""Differentiable solvers for JAX. A member of a batch that has no solution gets NaN."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax.custom_derivatives import SymbolicZero

from lyapkit._autodiff import calls, host, rules
from lyapkit._autodiff.host import Call
from lyapkit._autodiff.solvers import Solvers

__all__ = ["care", "dare", "dlyap", "dsylvester", "h2norm", "lyap", "sylvester"]


def _call_out(call: Call, operands: Sequence[Any]) -> tuple[Any, ...]:
    shapes = host.result_shapes(call.name, operands)
    results = [jax.ShapeDtypeStruct(shape, operands[0].dtype) for shape in shapes]
    solve = partial(host.solve, call)
    return tuple(jax.pure_callback(solve, results, *operands, vmap_method="expand_dims"))


def _solve_linear(call: Call, operands: Sequence[Any]) -> Any:
    """JAX derives the rules of a linear solve from its operator."""
    *coefficients, constant = operands
    transposed = [None if x is None else x.mT for x in coefficients]
    return jax.lax.custom_linear_solve(
        lambda x: -rules.apply_operator(call.name, coefficients, x),
        jnp.broadcast_to(constant, host.result_shapes(call.name, operands)[0]),
        lambda _, own: _call_out(call, [*coefficients, own])[0],
        lambda _, own: _call_out(call, [*transposed, own])[0],
    )


_solve_riccati = jax.custom_jvp(_call_out, nondiff_argnums=(0,))


def _riccati_tangents(call: Call, primals: Any, tangents: Any) -> tuple[Any, Any]:
    results = _solve_riccati(call, *primals)
    moves = [None if isinstance(x, SymbolicZero) else x for x in tangents[0]]
    return results, rules.forward(_FRAMEWORK, call, primals[0], results, moves)


_solve_riccati.defjvp(_riccati_tangents, symbolic_zeros=True)


def _solve(call: Call, operands: Sequence[Any]) -> Sequence[Any]:
    if call.name in host.RICCATI:
        return tuple(_solve_riccati(call, operands))
    return _call_out(call, operands) if call.name == "h2norm" else [_solve_linear(call, operands)]


_FRAMEWORK = rules.Framework(_solve, jnp.linalg.solve)


# Without jit, each call would compile its callback again.
@partial(jax.jit, static_argnums=(0, 2))
def _traced(function: str, given: dict[str, Any], options: Any) -> tuple[Any, ...]:
    dtype = jnp.result_type(float, *given.values())
    given = {name: x.astype(dtype) for name, x in given.items()}
    stop, identity = jax.lax.stop_gradient, partial(jnp.eye, dtype=dtype)
    return tuple(calls.evaluate(_FRAMEWORK, stop, identity, function, given, options, True))


def _run(function: str, *operands: Any, **options: Any) -> tuple[Any, ...]:
    given = calls.named(function, operands, jnp.asarray)
    return tuple(_traced(function, given, calls.flags(options)))


_solvers = Solvers(_run)
lyap, dlyap, h2norm = _solvers.lyap, _solvers.dlyap, _solvers.h2norm
sylvester, dsylvester = _solvers.sylvester, _solvers.dsylvester
care, dare = _solvers.care, _solvers.dare
