"""What docs/api.md promises of a call: which shapes it takes, and when it may signal."""

import re

import numpy as np

import lyapkit
from properties.storage import values
from properties.wide import HUGE


def as_stack(argument, vector_axis=None):
    """The argument's matrices, or None if it has too few axes."""
    array = values(argument)
    if array.ndim >= 2:
        return array
    if array.size == 1:
        return array.reshape(1, 1)
    return None if vector_axis is None else np.expand_dims(array, vector_axis)


def has_shape(stack, rows, columns):
    """None stands for any length."""
    if stack is None:
        return False
    return rows in (None, stack.shape[-2]) and columns in (None, stack.shape[-1])


def order_of(stack):
    return -1 if stack is None else stack.shape[-1]


def members(*stacks):
    """The leading shape and each place's matrices, or None if the stacks do not broadcast."""
    try:
        leading = np.broadcast_shapes(*(x.shape[:-2] for x in stacks if x is not None))
    except ValueError:
        return None
    stacks = [x if x is None else np.broadcast_to(x, leading + x.shape[-2:]) for x in stacks]
    return leading, {i: [x if x is None else x[i] for x in stacks] for i in np.ndindex(leading)}


def all_finite(*matrices):
    return all(matrix is None or np.isfinite(matrix).all() for matrix in matrices)


def check_refusal(outcome):
    assert type(outcome.error) is ValueError, outcome
    assert re.search(r"\b[ABCDEQX]\b", str(outcome.error))
    assert not outcome.warnings


def is_plausible(signal, operator, q, *, is_factor, limit=HUGE):
    """Whether the equation gives cause for this error or warning."""
    kind = type(signal)
    if kind is OverflowError and "Schur form" in str(signal):
        return operator.form_may_overflow
    if kind is OverflowError:
        return operator.may_exceed(q, limit)
    if isinstance(signal, lyapkit.UnstableError):
        return is_factor and not operator.is_clearly_stable
    if kind is lyapkit.SingularEquationError:
        return not is_factor and not operator.is_well_conditioned
    is_doubt = kind in (lyapkit.IllConditionedWarning, np.linalg.LinAlgError)
    return is_doubt and not operator.is_well_conditioned


def check_signals(outcome, equations, *, is_factor=False, limit=HUGE):
    """`equations` has the operator and the right-hand side at each place of the stack."""
    assert len(outcome.warnings) <= 1, outcome
    for signal in filter(None, [outcome.error, *outcome.warnings]):
        blamed = [equations[signal.index]] if hasattr(signal, "index") else equations.values()
        assert any(
            is_plausible(signal, *equation, is_factor=is_factor, limit=limit) for equation in blamed
        ), f"no cause for {signal!r}"


def check_triangular(factor):
    assert not np.tril(factor, -1).any()
    assert not factor.diagonal().imag.any()
    assert (factor.diagonal().real >= 0).all()
