import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose, assert_array_equal
from torch import func
from torch.autograd import gradcheck, gradgradcheck

import lyapkit
import lyapkit.torch as ours
from autodiff.equations import CASES, FULL, PLAIN, problems
from lyapkit._autodiff import host

# PyTorch's own modules use features that it has deprecated.
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:torch")


def leaves(problem):
    return tuple(torch.tensor(x, requires_grad=True) for x in problem.matrices)


@problems(real=PLAIN, complex=FULL)
def test_derivatives_to_second_order(problem):
    torch.manual_seed(0)
    function, options = problem.on(ours), {"atol": 1e-7, "rtol": 1e-6, "fast_mode": True}
    assert gradcheck(function, leaves(problem), check_forward_ad=True, **options)
    assert gradgradcheck(function, leaves(problem), check_fwd_over_rev=True, **options)


@problems(real=FULL)
def test_every_order_of_the_modes_gives_one_hessian(problem):
    given = [torch.tensor(x) for x in problem.matrices]

    def loss(t):
        moved = (x * (1 + t[k % 2]) + t.sum() for k, x in enumerate(given))
        return sum(x.square().sum() for x in problem.on(ours)(*moved))

    modes, origin = (func.jacrev, func.jacfwd), torch.zeros(2, dtype=torch.float64)
    first, *others = (outer(inner(loss))(origin) for outer in modes for inner in modes)
    assert first.all()
    for other in others:
        assert_allclose(other, first, rtol=1e-10)


@problems(real=FULL)
def test_a_batch_is_one_call(problem, monkeypatch):
    first, *rest = problem.matrices
    stack = first * np.linspace(0.8, 1, 6).reshape(2, 3, 1, 1)
    calls, solve = [], host._solve
    monkeypatch.setattr(host, "_solve", lambda *given: calls.append(1) or solve(*given))
    found = func.vmap(func.vmap(lambda a: problem.on(ours)(a, *rest)))(torch.tensor(stack))
    for each, expected in zip(found, problem.expected(stack, *rest), strict=True):
        assert_allclose(each, expected, rtol=1e-12)
    assert len(calls) == 1 + (problem.name == "h2norm")


@problems(real=[CASES[0], CASES[8]])
def test_gradient_sums_over_a_stack(problem):
    first, *rest = leaves(problem)
    stack = torch.stack([first, 0.8 * first]).detach().requires_grad_()
    assert gradcheck(problem.on(ours), (stack, *rest), fast_mode=True)


@problems(real=[CASES[0], CASES[8], CASES[10]])
def test_compile_in_one_graph(problem):
    def loss(*matrices):
        return sum(x.square().sum() for x in function(*matrices))

    function, given = problem.on(ours), leaves(problem)
    compiled = torch.compile(loss, fullgraph=True, backend="aot_eager")
    torch.testing.assert_close(*(torch.autograd.grad(f(*given), given) for f in (compiled, loss)))


@pytest.mark.parametrize(
    ("function", "error"),
    [
        (lambda a: ours.lyap(0 * a, 1), lyapkit.SingularEquationError),
        (lambda a: ours.h2norm(a, 1, 1), lyapkit.UnstableError),
        (lambda a: ours.care(a, 0, 1), lyapkit.NoSolutionError),
    ],
)
def test_failures_raise(function, error):
    for each in function, func.vmap(function):
        with pytest.raises(error):
            each(torch.ones(1, 1, 1))


def test_a_cotangent_that_has_overflowed_is_passed_on():
    a = torch.tensor([[[-1.0]], [[-2.0]]], requires_grad=True)
    ours.lyap(a, 1).backward(torch.tensor([[[np.inf]], [[1]]]))
    assert_array_equal(a.grad.ravel(), [np.nan, 0.125])


@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
def test_single_precision_is_rounded_from_double(dtype):
    a = np.array([[-1e-3, 1], [-1, 0]], dtype)
    found = ours.lyap(torch.tensor(a), np.eye(2)).numpy()
    assert_array_equal(found, lyapkit.lyap(a, np.eye(2)).astype(dtype), strict=True)
    assert ours.h2norm(torch.tensor(a), [1, 0], [0, 1]).dtype == torch.float32


def test_norms_of_zero_and_infinity():
    assert ours.h2norm(-1, 0, 1) == 0
    assert ours.h2norm(-1, 1, 1, 1) == np.inf


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ours.lyap(np.ones((2, 3)), 1), "A must be square"),
        (lambda: ours.lyap(-1, None), "Q must be a matrix"),
        (lambda: ours.lyap(-1, "1"), "Q is not a dense matrix"),
        (lambda: ours.lyap(-1, np.nan), "Q must be finite"),
        (lambda: ours.lyap(-1, 1, trans="N"), "trans must be True or False"),
        (lambda: ours.lyap(np.ones((2, 1, 1)), np.ones((3, 1, 1))), "do not broadcast"),
        (lambda: ours.care(np.eye(2), np.ones((1, 2)), np.eye(2)), "B must have 2 rows"),
        (lambda: ours.dare(1, 1, 1, np.eye(2)), "R must be 1x1"),
        (lambda: ours.sylvester(1, 1, np.eye(2)), "C must be 1x1"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_third_derivative_of_a_gain():
    def loss(t):
        return ours.dare([[0, t], [-2, -t]], [[t, 0.2], [0.3, 1]], np.eye(2))[1].square().sum()

    one = torch.tensor(1.0, dtype=torch.float64)
    assert_allclose(*(mode(mode(mode(loss)))(one) for mode in (func.jacfwd, func.grad)), rtol=1e-10)


def test_a_list_keeps_the_derivatives_of_its_tensors():
    damping = torch.tensor(0.5, requires_grad=True)
    norm = ours.h2norm([[0, 1], [-1, -damping]], [0, 1], [1, 0])
    norm.backward()
    assert (norm.dtype, damping.grad.item()) == (torch.float32, pytest.approx(-1))


def test_compile_with_a_number_that_changes():
    solve = torch.compile(lambda a, q: ours.lyap(a, q), backend="aot_eager")
    assert [solve(torch.tensor(-0.5), q).item() for q in (1.0, 2.0, 3.0)] == [1, 2, 3]


def test_result_may_be_changed_in_place():
    a = torch.tensor(-2.0, dtype=torch.float64, requires_grad=True)
    ours.lyap(a, 1).add_(1).backward()
    assert a.grad == 0.125
