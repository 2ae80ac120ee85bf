"""Runs a JAX function, and all its derivatives, in double precision while jax_enable_x64 is off.

`jax.enable_x64` holds only while a function is traced, and JAX differentiates it later. This
primitive hides the function, so that each transformation of it is traced in that scope too.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

# It takes arrays and returns a list of them, all in single precision or less.
_Function = Callable[..., Sequence[Any]]

_primitive = Primitive("lyapkit_in_double")
_primitive.multiple_results = True


def in_double(function: _Function, *arrays: Any) -> Any:
    return _primitive.bind(*arrays, function=function)


def _evaluate(*arrays: Any, function: _Function) -> Sequence[Any]:
    with jax.enable_x64(True):
        return function(*arrays)


def _shapes(*arrays: Any, function: _Function) -> list[Any]:
    blanks = (jax.ShapeDtypeStruct(x.shape, x.dtype) for x in arrays)
    results = jax.eval_shape(partial(_evaluate, function=function), *blanks)
    return [jax.core.ShapedArray(x.shape, x.dtype) for x in results]


def _lower(context: Any, *arrays: Any, function: _Function) -> Any:
    with jax.enable_x64(True):
        return mlir.lower_fun(function, multiple_results=True)(context, *arrays)


def _of_some(function: _Function, arrays: Sequence[Any], places: list[int]) -> _Function:
    """The function of the arguments at these places, with the others held."""

    def of_some(*some: Any) -> list[Any]:
        moved = dict(zip(places, some, strict=True))
        return list(function(*(moved.get(k, x) for k, x in enumerate(arrays))))

    return of_some


def _jvp(primals: Sequence[Any], tangents: Sequence[Any], function: _Function) -> tuple[Any, Any]:
    count, places = len(primals), [k for k, x in enumerate(tangents) if type(x) is not ad.Zero]

    def forward(*both: Any) -> Any:
        held = _of_some(function, both[:count], places)
        return jax.jvp(held, [both[k] for k in places], list(both[count:]))[1]

    moves = [tangents[k] for k in places]
    return in_double(function, *primals), in_double(forward, *primals, *moves)


def _transpose(cotangents: Sequence[Any], *arrays: Any, function: _Function) -> list[Any]:
    places = [k for k, x in enumerate(arrays) if ad.is_undefined_primal(x)]
    count = len(arrays)
    # The function is linear in those arguments, so any point will do.
    point = [
        jnp.zeros(x.aval.shape, x.aval.dtype) if k in places else x for k, x in enumerate(arrays)
    ]

    def reverse(*both: Any) -> Any:
        pull = jax.vjp(_of_some(function, both[:count], places), *(both[k] for k in places))[1]
        return list(pull(list(both[count:])))

    found = iter(in_double(reverse, *point, *map(ad.instantiate_zeros, cotangents)))
    return [next(found) if k in places else None for k in range(count)]


def _batch(arrays: Sequence[Any], axes: Sequence[Any], function: _Function) -> tuple[Any, Any]:
    results = in_double(jax.vmap(function, tuple(axes)), *arrays)
    return results, [0] * len(results)


_primitive.def_impl(_evaluate)
_primitive.def_abstract_eval(_shapes)
mlir.register_lowering(_primitive, _lower)
ad.primitive_jvps[_primitive] = _jvp
ad.primitive_transposes[_primitive] = _transpose
batching.primitive_batchers[_primitive] = _batch
