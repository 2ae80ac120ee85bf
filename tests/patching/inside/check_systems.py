"""Norms and reduced models of python-control's and pyMOR's own objects."""

import control
import numpy as np
import pytest
from counting import counted_calls
from numpy.testing import assert_allclose
from pymor.models.iosys import LTIModel

import lyapkit
from lyapkit.slycot import exceptions

# diag(4 / (s + 2), 3 / (s + 1)), with a third input that does nothing.
MIMO = control.tf([[[4], [0], [0]], [[0], [3], [0]]], [[[1, 2], [1], [1]], [[1], [1, 1], [1]]])


@pytest.fixture
def calls():
    with counted_calls() as counter, lyapkit.patch():
        yield counter


def test_functions_take_the_clients_objects():
    assert lyapkit.h2norm(MIMO) == pytest.approx(np.sqrt(8.5))
    assert_allclose(lyapkit.hankel_singular_values(MIMO), [1.5, 1])
    assert lyapkit.h2norm(control.tf([1, -1.45, 0.475], [1, -1, 0.25], True)) == pytest.approx(
        1.27**0.5
    )
    model = LTIModel.from_matrices(*np.reshape([-4.0, 4, 4], (3, 1, 1)), E=np.array([[2.0]]))
    assert lyapkit.h2norm(model) == pytest.approx(4)
    reduced = lyapkit.balanced_truncation(control.tf([1, 2], [1, 0, 0.25], 0.1), order=1)
    assert reduced.to_control().dt == 0.1


def test_norms(calls):
    assert control.norm(MIMO) == pytest.approx(np.sqrt(8.5))
    assert control.norm(MIMO, "inf") == pytest.approx(3)
    moving_difference = control.tf([1, -1], [1, 0], 0.5)
    assert control.linfnorm(moving_difference) == pytest.approx((2, 2 * np.pi))
    assert control.norm(moving_difference, "inf") == pytest.approx(2)
    assert calls == {"finite_norm": 1, "linfnorm": 3}


@pytest.mark.parametrize("p", [2, "inf"])
@pytest.mark.parametrize(("order", "step"), [(4, 0.02), (2, 0.001)])
def test_the_norm_of_a_loop_whose_hidden_integrator_is_in_a_cluster(order, step, p, calls):
    plant = control.c2d(control.zpk([], -np.arange(1, order + 1), 1), step)
    controller = control.c2d(control.tf([0.5, 0.1], [1, 0]), step, "tustin")
    closed = control.feedback(control.ss(controller), control.ss(plant))
    expected = lyapkit.h2norm(closed) if p == 2 else lyapkit.hinfnorm(closed)
    with pytest.warns(lyapkit.IllConditionedWarning) as caught:
        value = control.norm(controller / (1 + plant * controller), p)
    assert len(caught) == 1
    assert value == pytest.approx(expected, rel=1e-2)


@pytest.mark.parametrize("p", [2, "inf"])
@pytest.mark.parametrize("step", [0.003, 0.02, 0.1, 0.7])
@pytest.mark.parametrize("denominator", [[1, 3, 2, 0], [1, 1, 2, 2]])
def test_a_sampled_pole_on_the_boundary_has_no_norm(denominator, step, p, calls):
    with pytest.warns(UserWarning, match="unit circle"):
        assert control.norm(control.c2d(control.tf(1, denominator), step), p) == np.inf


@pytest.mark.parametrize("method", ["truncate", "matchdc"])
@pytest.mark.parametrize("last", [-0.7, -2.0])
def test_balred_in_discrete_time(last, method, calls):
    system = control.ss(np.diag([0.9, 0.5, 0.45, last]), np.ones((4, 1)), np.ones((1, 4)), 0, 0.1)
    reduced = control.balred(system, 3, method)
    expected = lyapkit.balanced_truncation(system, order=3, match_dc=method == "matchdc")
    assert (reduced.dt, reduced.nstates) == (0.1, 3)
    assert abs(reduced(1j) - system(1j)) <= expected.error_bound < 0.02
    assert_allclose(reduced(1j), expected.to_control()(1j))


def lags(*poles):
    return control.ss(np.diag(poles), np.ones((len(poles), 1)), np.ones((1, len(poles))), 2)


@pytest.mark.parametrize("method", ["truncate", "matchdc"])
@pytest.mark.parametrize("last", [-9.0, 1.0])
def test_balred_balances_once_for_all_orders(method, last, calls):
    system = lags(-1, -2, -4, last)
    models = control.balred(system, [1, 2, 3], method)
    assert calls == {"balance_stable_part": 1}
    for order, model in enumerate(models, 1):
        expected = lyapkit.balanced_truncation(system, order=order, match_dc=method == "matchdc")
        assert model.nstates == order
        assert_allclose(model(1j), expected.to_control()(1j))


@pytest.mark.parametrize("method", ["truncate", "matchdc"])
def test_balred_reduces_a_once_for_all_orders(method, calls):
    system = control.ss(control.tf([1, 3], np.poly([-1, -2, -4, -1 + 2j, -1 - 2j]).real))
    before = lyapkit._core.count_reductions()
    control.balred(system, [1, 2, 3, 4], method)
    assert lyapkit._core.count_reductions() - before == 1


def test_balred_warns_of_each_order_that_it_changes(calls):
    with pytest.warns(exceptions.SlycotResultWarning) as caught:
        models = control.balred(lags(1, -1, -1, -2), [0, 2, 4])
    assert [model.nstates for model in models] == [1, 2, 3]
    assert [(each.message.iwarn, each.filename) for each in caught] == [
        (2, __file__),
        (1, __file__),
    ]


def test_truncation_heeds_alpha_only_for_an_unstable_system(calls):
    assert control.balred(lags(-0.1, -0.2, -3), 1, alpha=-1).nstates == 1
    kept = control.balred(lags(0.1, -0.2, -3), 2, alpha=-1)
    assert_allclose(np.sort(kept.poles()), [-0.2, 0.1])


@pytest.mark.parametrize(
    ("poles", "options", "info"),
    [
        ((-1, -2), {"orders": [1, 3]}, -8),
        ((1, -2), {"orders": 1, "alpha": 1}, -9),
    ],
)
def test_balred_refuses_bad_arguments(poles, options, info, calls):
    with pytest.raises(exceptions.SlycotParameterError) as raised:
        control.balred(lags(*poles), **options)
    assert raised.value.info == info


def test_balred_refuses_nan_as_it_does_unpatched(calls):
    with pytest.raises(np.linalg.LinAlgError, match="A must not contain NaN"):
        control.balred(lags(np.nan, -2), 1)
    with pytest.raises(exceptions.SlycotParameterError, match="B must be finite"):
        control.balred(control.ss(-1, np.nan, 1, 0), 1)


def test_pymor_needs_no_slycot(calls):
    matrices = np.reshape([-0.5, 1, 1], (3, 1, 1))
    assert LTIModel.from_matrices(*matrices).hinf_norm() == pytest.approx(2)
    sampled = LTIModel.from_matrices(*matrices, sampling_time=0.1)
    assert sampled.linf_norm(return_fpeak=True) == pytest.approx((2, np.pi))
    assert calls == {"linfnorm": 2}
