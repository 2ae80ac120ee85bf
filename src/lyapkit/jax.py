"""Differentiable solvers for JAX. A member of a batch that has no solution gets NaN."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_derivatives import SymbolicZero

from lyapkit._autodiff import calls, host, rules
from lyapkit._autodiff.host import Call
from lyapkit._autodiff.jax_double import in_double
from lyapkit._autodiff.solvers import Solvers

__all__ = ["care", "dare", "dlyap", "dsylvester", "h2norm", "lyap", "sylvester"]


def _as_words(x: Any) -> Any:
    """Without jax_enable_x64 a callback would round doubles, so it gets their bits."""
    parts = jnp.stack([x.real, x.imag], -1) if jnp.iscomplexobj(x) else x[..., None]
    return jax.lax.bitcast_convert_type(parts, np.uint32)


def _from_words(words: Any) -> Any:
    parts = jax.lax.bitcast_convert_type(words, np.float64)
    return parts[..., 0] if parts.shape[-1] == 1 else jax.lax.complex(parts[..., 0], parts[..., 1])


def _on_host(call: Call, *operands: Any) -> list[Any]:
    tail = operands[0].shape[-2:]
    dtype = np.float64 if tail[0] == 1 else np.complex128
    arrays = (
        None if x is None else np.asarray(x).reshape(*x.shape[:-2], 2 * tail[0]).view(dtype)[..., 0]
        for x in operands
    )
    return [x.view(np.uint32).reshape(*x.shape, *tail) for x in host.solve(call, *arrays)]


def _call_out(call: Call, operands: Sequence[Any]) -> tuple[Any, ...]:
    words: list[Any] = [None if x is None else _as_words(x) for x in operands]
    tail = words[0].shape[-2:]
    shapes = host.result_shapes(call.name, operands)
    blanks = [jax.ShapeDtypeStruct(shape + tail, np.uint32) for shape in shapes]
    results = jax.pure_callback(partial(_on_host, call), blanks, *words, vmap_method="expand_dims")
    return tuple(map(_from_words, results))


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
@partial(jax.jit, static_argnums=(0, 2, 3))
def _traced(function: str, given: dict[str, Any], options: Any, dtype: Any) -> tuple[Any, ...]:
    """All is in double precision, as the products in a filter's gradient cancel."""

    def evaluate(*arrays: Any) -> list[Any]:
        precise = jnp.result_type(np.float64, *arrays)
        named = {name: x.astype(precise) for name, x in zip(given, arrays, strict=True)}
        stop, identity = jax.lax.stop_gradient, partial(jnp.eye, dtype=precise)
        results = calls.evaluate(_FRAMEWORK, stop, identity, function, named, options, True)
        of_complex = jnp.promote_types(dtype, np.complex64)
        return [x.astype(of_complex if jnp.iscomplexobj(x) else dtype) for x in results]

    arrays = [x.astype(jnp.result_type(float, x)) for x in given.values()]
    return tuple(evaluate(*arrays) if jax.config.jax_enable_x64 else in_double(evaluate, *arrays))


def _run(function: str, *operands: Any, **options: Any) -> tuple[Any, ...]:
    given = calls.named(function, operands, jnp.asarray)
    # Numbers and lists leave the dtype to the arrays.
    dtype = jnp.finfo(jnp.result_type(float, *jax.tree.leaves(operands))).dtype
    return tuple(_traced(function, given, calls.flags(options), dtype))


_solvers = Solvers(_run)
lyap, dlyap, h2norm = _solvers.lyap, _solvers.dlyap, _solvers.h2norm
sylvester, dsylvester = _solvers.sylvester, _solvers.dsylvester
care, dare = _solvers.care, _solvers.dare
