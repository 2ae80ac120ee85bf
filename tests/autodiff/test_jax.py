from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.test_util import check_grads
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import butter, tf2ss

import lyapkit.jax as ours
from autodiff.equations import CASES, FULL, PLAIN, problems
from lyapkit._autodiff import host

jax.config.update("jax_enable_x64", True)
# Nearly all the time would go to the compiler.
jax.config.update("jax_disable_most_optimizations", True)


@problems(real=PLAIN)
def test_derivatives_with_the_defaults(problem):
    check_grads(problem.on(ours), tuple(problem.matrices), 1, ("fwd", "rev"), 1e-6, 1e-6, 1e-5)


@problems(real=(), complex=FULL)
def test_derivatives_to_second_order(problem):
    check_grads(problem.on(ours), tuple(problem.matrices), 2, ("fwd", "rev"), 1e-6, 1e-6, 1e-5)


@problems(real=FULL)
def test_a_batch_is_one_call(problem, monkeypatch):
    first, *rest = problem.matrices
    stack = first * np.linspace(0.8, 1, 6).reshape(2, 3, 1, 1)
    calls, solve = [], host._solve
    monkeypatch.setattr(host, "_solve", lambda *given: calls.append(1) or solve(*given))
    found = jax.jit(jax.vmap(jax.vmap(lambda a: problem.on(ours)(a, *rest))))(stack)
    for each, expected in zip(found, problem.expected(stack, *rest), strict=True):
        assert_allclose(each, expected, rtol=1e-12)
    assert len(calls) == 1 + (problem.name == "h2norm")


@problems(real=[CASES[0], CASES[8]])
def test_gradient_sums_over_a_stack(problem):
    first, *rest = problem.matrices
    stack = first * np.array([0.8, 1])[:, None, None]
    gradient = jax.grad(lambda a, rest: problem.on(ours)(a, *rest)[-1].sum(), 1)
    apart = jax.vmap(gradient, (0, None))(stack, rest)
    for whole, parts in zip(gradient(stack, rest), apart, strict=True):
        assert_allclose(whole, parts.sum(0), atol=1e-12)


def test_scan():
    def twice(a):
        return jax.lax.scan(lambda q, _: (ours.lyap(a, q), None), jnp.ones((1, 1)), length=2)[0][
            0, 0
        ]

    assert jax.jit(jax.value_and_grad(twice))(-2.0) == pytest.approx((1 / 16, 1 / 16))


@pytest.mark.parametrize(
    ("function", "bad", "value", "slope"),
    [
        (lambda a: ours.lyap(a, 1)[0, 0], 0, 0.25, 0.125),
        (lambda a: ours.h2norm(a, 2, 4), 1, 4, 1),
        (lambda a: ours.care(a, 0, 1)[0][0, 0], 1, 0.25, 0.125),
    ],
)
def test_only_the_member_that_fails_is_nan(function, bad, value, slope):
    found = jax.jit(jax.vmap(jax.value_and_grad(function)))(jnp.array([-2, bad, -2, np.nan, -2]))
    assert_allclose(found, np.outer([value, slope], [1, np.nan, 1, np.nan, 1]), rtol=1e-14)


@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
def test_single_precision_is_rounded_from_double(dtype):
    a, q = np.array([[-1e-3, 1], [-1, 0]], dtype), np.eye(2, dtype=dtype)
    with jax.enable_x64(False):
        found = ours.lyap(a, q)
    assert found.dtype == ours.lyap(a, q).dtype == dtype
    assert_array_equal(found, host.lyap(a, q).astype(dtype))
    assert ours.h2norm(a, q, q).dtype == np.float32


def test_bfloat16():
    assert ours.lyap(jnp.bfloat16(-2), jnp.bfloat16(1)) == jnp.bfloat16(0.25)


def test_a_wrong_shape_raises_while_tracing():
    with pytest.raises(ValueError, match="Q must be 2x2"):
        jax.eval_shape(ours.lyap, np.eye(2), np.eye(3))


@pytest.mark.parametrize("design", [(4, 0.02, "high"), (6, 6283, "low", True)])
def test_gradient_of_a_filter_in_single_precision(design):
    def gradient(*system):
        norm = partial(ours.h2norm, discrete=len(design) == 3)
        return jax.jit(jax.vmap(jax.grad(norm, (0, 1))))(*(x[None] for x in system))

    system = [x.astype(np.float32) for x in tf2ss(*butter(*design))[:3]]
    expected = gradient(*(x.astype(float) for x in system))
    with jax.enable_x64(False):
        for found, each in zip(gradient(*system), expected, strict=True):
            assert_allclose(found, each, atol=1e-6 * np.abs(each).max())


@problems(real=[CASES[8]], complex=[CASES[0]])
def test_second_derivatives_without_x64(problem):
    def loss(t):
        moved = (x * (1 + t * k) for k, x in enumerate(problem.matrices))
        return abs(problem.on(ours)(*moved)[-1]).sum()

    expected = jax.jacfwd(jax.grad(loss))(0.0)
    with jax.enable_x64(False):
        assert jax.grad(jax.grad(loss))(0.0) == pytest.approx(expected.item(), rel=1e-4)


def test_scan_and_checkpoint_without_x64():
    def twice(a):
        step = jax.checkpoint(lambda q, _: (ours.lyap(a, q), None))
        return jax.lax.scan(step, jnp.ones((1, 1)), length=2)[0][0, 0]

    with jax.enable_x64(False):
        assert jax.hessian(twice)(-2.0) == pytest.approx(3 / 32)


def test_lists_leave_the_dtype_alone():
    assert ours.h2norm(np.float32(-2), [2.0], [[4.0]]).dtype == np.float32
