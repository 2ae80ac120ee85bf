"""What the clients get right or refuse unpatched, they get right or refuse patched."""

import control
import numpy as np
import pytest
from counting import counted_calls
from numpy.testing import assert_allclose
from pymor.models.iosys import LTIModel
from pymor.operators.numpy import NumpyMatrixOperator
from pymor.parameters.base import Mu
from pymor.parameters.functionals import ProjectionParameterFunctional

import lyapkit
from lyapkit._accuracy import verdict
from lyapkit._patching import control_systems
from lyapkit.slycot import exceptions
from lyapkit.slycot._systems import norms


@pytest.fixture(autouse=True)
def patched():
    with lyapkit.patch():
        yield


@pytest.fixture
def calls():
    with counted_calls() as counter:
        yield counter


def test_loops_with_hidden_modes():
    loop = control.tf(3, [1, -1])
    assert control.norm(loop / (1 + loop), 2) == pytest.approx(1.5, rel=1e-14)
    plant, controller = control.tf(0.5, [1, -0.5], 1), control.tf([1, -0.8], [1, -1], 1)
    closed = controller / (1 + plant * controller)
    assert control.norm(closed, "inf") == pytest.approx(9 / 7, rel=1e-14)
    assert control.linfnorm(closed) == pytest.approx((9 / 7, np.pi), rel=1e-7)


def test_a_norm_that_is_certain_gets_no_warning():
    """The gain at low frequencies is uncertain, but the peak is at the other end."""
    roots = [1, 0], [-1, -3, -4], [-2, 1, -3]
    hidden, a, b = (np.poly(np.exp(5e-3 * np.array(x))) for x in roots)
    system = control.tf(np.convolve(b, hidden), np.convolve(np.convolve(a, hidden), [1, 0.1]), 1)
    with pytest.warns(lyapkit.IllConditionedWarning, match="without its common factor"):
        lyapkit.hinfnorm(system)
    exact = abs(np.polyval(b, -1) / np.polyval(a, -1)) / 0.9
    assert control.norm(system, "inf") == pytest.approx(exact, rel=1e-12)


@pytest.mark.parametrize("p", [2, "inf"])
@pytest.mark.parametrize("pole", [-1, 1])
def test_the_method_scipy_is_left_alone(p, pole, calls):
    loop = control.tf(3, [1, -pole])
    arguments = loop / (1 + loop), p, 1e-6, False, "scipy"
    patched = control.norm(*arguments)
    lyapkit.unpatch()
    assert (patched, calls) == (control.norm(*arguments), {})


def test_frequency_response_data_get_no_number():
    data = control.frd(control.tf(1, [1, 1]), [0.1, 1, 10])
    for function in control.linfnorm, control.norm:
        with pytest.raises(TypeError):
            function(data)
    assert control.linfnorm([[3, 4]])[0] == pytest.approx(5)


@pytest.mark.parametrize("discrete", [False, True])
def test_a_weight_that_is_symmetric_to_rounding(discrete):
    rng = np.random.default_rng(0)
    a, g, c, noise = (rng.normal(size=x) for x in [(5, 5), (5, 3), (2, 5), (3, 3)])
    g, noise = 1e4 * g, noise @ noise.T
    q = g @ noise @ g.T
    assert (q != q.T).any()
    solve, lqe, lqr, lyap = (
        getattr(module, name)
        for module, name in zip(
            [lyapkit, control, control, control],
            ["dare", "dlqe", "dlqr", "dlyap"] if discrete else ["care", "lqe", "lqr", "lyap"],
            strict=True,
        )
    )
    gain = solve(a.T, c.T, (q + q.T) / 2, np.eye(2)).gain
    assert_allclose(lqe(a, g, c, noise, np.eye(2))[0], gain.T, rtol=1e-8)
    assert_allclose(lqr(a.T, c.T, q, np.eye(2))[0], gain, rtol=1e-8)
    assert_allclose(lyap(a, q), lyap(a, (q + q.T) / 2), rtol=1e-10)
    with pytest.raises(control.exception.ControlArgument, match="must be a symmetric matrix"):
        lqr(a.T, c.T, q + np.eye(5, k=1), np.eye(2))


def test_warnings_of_accuracy_are_of_both_classes(monkeypatch):
    def doubting(function):
        def call(*arguments, **keywords):
            verdict.warn(verdict.inaccurate(1e-5))
            return function(*arguments, **keywords)

        return call

    monkeypatch.setattr(norms, "in_schur_form", doubting(norms.in_schur_form))
    monkeypatch.setattr(control_systems, "balance_within", doubting(control_systems.balance_within))
    system = control.ss(np.diag([-1, -2]), np.ones((2, 1)), np.ones((1, 2)), 0)
    d, closed = (np.poly(np.exp(1e-2 * np.array(x))) for x in ([1, -2, 0], [-1, -3, -4]))
    loop = control.tf((closed - d)[1:], d, 1)
    with pytest.warns(lyapkit.IllConditionedWarning) as caught:  # noqa: PT031
        control.norm(system)
        control.balred(system, 1, "matchdc")
        control.linfnorm(loop / (1 + loop))
    assert [each.filename for each in caught] == [__file__] * 3
    assert all(isinstance(each.message, exceptions.SlycotResultWarning) for each in caught)


def test_pymor_caches_the_peak_gain_for_each_parameter(calls):
    one = NumpyMatrixOperator(np.eye(1))
    model = LTIModel(-one * ProjectionParameterFunctional("rate"), one, one)
    gains = [model.hinf_norm(mu) for mu in (2, 4, 2, {"rate": 4})]
    assert (gains, calls) == (pytest.approx([0.5, 0.25] * 2), {"linfnorm": 2})
    assert model.hinf_norm(Mu(rate=[5], unused=[1])) == pytest.approx(0.2)
    model.disable_caching()
    assert model.hinf_norm(8) == pytest.approx(0.125)


def test_pymor_names_a_singular_e():
    ones = np.ones((2, 2))
    with pytest.raises(exceptions.SlycotArithmeticError, match="E is singular") as raised:
        LTIModel.from_matrices(-np.eye(2), ones, ones, E=ones).hinf_norm()
    assert raised.value.info == 1
