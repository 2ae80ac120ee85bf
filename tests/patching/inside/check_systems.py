"""Norms and reduced models of python-control's and pyMOR's own objects."""

import control
import numpy as np
import pytest
from counting import counted_calls
from numpy.testing import assert_allclose
from pymor.models.iosys import LTIModel

import lyapkit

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
    assert calls == {"ab13bd": 1, "linfnorm": 3}


@pytest.mark.parametrize("method", ["truncate", "matchdc"])
@pytest.mark.parametrize("last", [-0.7, -2.0])
def test_balred_in_discrete_time(last, method, calls):
    system = control.ss(np.diag([0.9, 0.5, 0.45, last]), np.ones((4, 1)), np.ones((1, 4)), 0, 0.1)
    reduced = control.balred(system, 3, method)
    expected = lyapkit.balanced_truncation(system, order=3, match_dc=method == "matchdc")
    assert (reduced.dt, reduced.nstates) == (0.1, 3)
    assert abs(reduced(1j) - system(1j)) <= expected.error_bound < 0.02
    assert_allclose(reduced(1j), expected.to_control()(1j))


def test_pymor_needs_no_slycot(calls):
    matrices = np.reshape([-0.5, 1, 1], (3, 1, 1))
    assert LTIModel.from_matrices(*matrices).hinf_norm() == pytest.approx(2)
    sampled = LTIModel.from_matrices(*matrices, sampling_time=0.1)
    assert sampled.linf_norm(return_fpeak=True) == pytest.approx((2, np.pi))
    assert calls == {"linfnorm": 2}
