"""Differentiable solvers for PyTorch. They raise and warn as the plain API does."""

import json
from collections.abc import Sequence
from functools import partial, reduce
from typing import Any

import numpy as np
import torch
from torch.autograd import forward_ad

from lyapkit._autodiff import calls, host, rules
from lyapkit._autodiff.host import Call
from lyapkit._autodiff.solvers import Solvers

__all__ = ["care", "dare", "dlyap", "dsylvester", "h2norm", "lyap", "sylvester"]


@torch.library.custom_op("lyapkit::solve", mutates_args=())
def _call_out(call: str, operands: list[torch.Tensor | None]) -> list[torch.Tensor]:
    """An operator takes no Python objects, so the call is in JSON."""
    arrays = (None if x is None else x.numpy(force=True) for x in operands)
    return [torch.from_numpy(x) for x in host.solve(Call(*json.loads(call)), *arrays)]


@_call_out.register_fake
def _blank_results(call: str, operands: list[Any]) -> list[Any]:
    return [operands[0].new_empty(x) for x in host.result_shapes(json.loads(call)[0], operands)]


class _Solve(torch.autograd.Function):
    """The operator's own autograd would have no forward mode."""

    @staticmethod
    def forward(call: str, *operands: Any) -> tuple[Any, ...]:
        return tuple(_call_out(call, list(operands)))

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: tuple[Any, ...]) -> None:
        ctx.call, ctx.count = Call(*json.loads(inputs[0])), len(inputs) - 1
        ctx.set_materialize_grads(False)
        ctx.save_for_backward(*inputs[1:], *output)
        ctx.save_for_forward(*inputs[1:], *output)

    @staticmethod
    def backward(ctx: Any, *cotangents: Any) -> Any:
        if all(x is None for x in cotangents):
            return (None,) * (ctx.count + 1)
        saved, is_wanted = ctx.saved_tensors, ctx.needs_input_grad[1:]
        operands, results = saved[: ctx.count], saved[ctx.count :]
        found = rules.reverse(_FRAMEWORK, ctx.call, operands, results, cotangents, is_wanted)
        summed = [
            None if x is None else x.sum_to_size(own.shape)
            for x, own in zip(found, operands, strict=True)
        ]
        return None, *summed

    @staticmethod
    def jvp(ctx: Any, _call: None, *tangents: Any) -> tuple[Any, ...]:
        # PyTorch turns the forward mode off in here, so a jvp of a jvp would be zero in silence.
        with forward_ad._set_fwd_grad_enabled(True):
            saved = [
                x if x is None else forward_ad.unpack_dual(x).primal for x in ctx.saved_tensors
            ]
            operands, results = saved[: ctx.count], saved[ctx.count :]
            return rules.forward(_FRAMEWORK, ctx.call, operands, results, tangents)

    @staticmethod
    def vmap(_info: Any, axes: tuple[Any, ...], call: str, *operands: Any) -> tuple[Any, Any]:
        stacks = [
            None if x is None else x[None] if axis is None else x.movedim(axis, 0)
            for x, axis in zip(operands, axes[1:], strict=True)
        ]
        results = _Solve.apply(call, *stacks)
        return results, (0,) * len(results)


def _solve(call: Call, operands: Sequence[Any]) -> Sequence[Any]:
    return tuple(_Solve.apply(json.dumps(call), *operands))


# torch.linalg.solve has wrong second derivatives in the forward mode.
_FRAMEWORK = rules.Framework(_solve, lambda a, b: torch.linalg.inv(a) @ b)


def _tensors_in(x: Any) -> list[Any]:
    if isinstance(x, list | tuple):
        return [tensor for each in x for tensor in _tensors_in(each)]
    return [x] if torch.is_tensor(x) else []


def _in_double(x: Any) -> Any:
    """On the CPU. A list may hold tensors, and keeps their derivatives."""
    if isinstance(x, list | tuple) and _tensors_in(x):
        return torch.stack([_in_double(each) for each in x])
    if isinstance(x, torch.SymFloat | torch.SymInt):
        return torch.ones((), dtype=torch.float64, device="cpu") * x
    x = x.cpu() if torch.is_tensor(x) else torch.tensor(np.array(x, order="C"), device="cpu")
    return x.to(torch.complex128 if x.is_complex() else torch.float64)


@torch.compiler.allow_in_graph
def _run(function: str, *operands: Any, **options: Any) -> tuple[Any, ...]:
    given = calls.named(function, operands, _in_double)
    precise = reduce(torch.promote_types, (x.dtype for x in given.values()))
    given = {name: x.to(precise) for name, x in given.items()}
    stop, identity = torch.Tensor.detach, partial(torch.eye, dtype=precise, device="cpu")
    flags = calls.flags(options)
    results = calls.evaluate(_FRAMEWORK, stop, identity, function, given, flags, False)
    # Numbers, lists and NumPy arrays leave the dtype and the device to the tensors.
    tensors = _tensors_in(operands)
    inexact = [x.dtype.to_real() for x in tensors if x.is_floating_point() or x.is_complex()]
    of_real = reduce(torch.promote_types, inexact or [torch.float64])
    of_complex = torch.promote_types(of_real, torch.complex64)
    device = tensors[0].device if tensors else "cpu"
    return tuple(
        x.to(device, of_complex if x.is_complex() else of_real, copy=True) for x in results
    )


_solvers = Solvers(_run)
lyap, dlyap, h2norm = _solvers.lyap, _solvers.dlyap, _solvers.h2norm
sylvester, dsylvester = _solvers.sylvester, _solvers.dsylvester
care, dare = _solvers.care, _solvers.dare
