"""What is raised, warned of or put right, below the last resort's order of 64 and above it."""

import itertools
import re

import numpy as np
import pytest
import scipy.linalg

import lyapkit
from everyday.models import Model, companion, iir_filter, lags, sampled, seasonal, springs
from everyday.references import relative_error, solve
from lyapkit import slycot
from support.problems import generator
from support.units import tridiagonal


def padded(a, order, pole):
    """The same matrix beside harmless states, up to this order."""
    return scipy.linalg.block_diag(a, pole * np.eye(max(0, order - len(a))))


def with_padding(model, order):
    extra = order - len(model.a)
    b, c = np.pad(model.b, ((0, extra), (0, 0))), np.pad(model.c, ((0, 0), (0, extra)))
    return model._replace(a=padded(model.a, order, -0.5), b=b, c=c)


@pytest.mark.parametrize(
    ("roots", "order"),
    [
        *itertools.product(
            [[1, 0.3], [-1, 0.7, 0.1], [1, 1, 0.3], [0.6 + 0.8j, 0.6 - 0.8j, 0.7]], [0, 70]
        ),
        ([1, 0.9, 0.95, 0.99], 0),  # so ill conditioned that only the last resort can tell
    ],
)
def test_a_unit_root_that_rounding_has_moved(roots, order):
    a = padded(companion("AR", [1], np.poly(roots)).a, order, 0.5)
    with pytest.raises(lyapkit.SingularEquationError) as caught:
        lyapkit.dlyap(a, np.eye(len(a)))
    assert np.abs(caught.value.eigenvalues) == pytest.approx([1, 1], abs=1e-6)
    with pytest.raises(lyapkit.UnstableError) as caught:
        lyapkit.h2norm(a, np.ones(len(a)), np.ones(len(a)), discrete=True)
    assert np.abs(caught.value.eigenvalues) == pytest.approx([1], abs=1e-6)


@pytest.mark.parametrize("n", [3, 20, 70])
def test_an_integrator_in_a_dense_basis(n):
    u = np.linalg.qr(generator(n).standard_normal((n, n)))[0]
    a = u * -np.arange(n) @ u.T
    for call in (
        lambda: lyapkit.lyap(a, np.eye(n)),
        lambda: lyapkit.lyap(a, -a),  # consistent, but not unique
        lambda: lyapkit.sylvester(a, a.T, np.eye(n)),
        lambda: lyapkit.lyap(-np.eye(n), np.eye(n), E=a),
    ):
        with pytest.raises(lyapkit.SingularEquationError):
            call()


def test_clustered_poles_are_not_blamed_where_the_data_decide_nothing():
    model = iir_filter("butter", 12, 0.01)
    with pytest.warns(lyapkit.IllConditionedWarning, match="do not determine") as caught:
        lyapkit.dlyap(model.a, model.q)
    assert "eigenvalue" not in str(caught[0].message)


@pytest.mark.parametrize(
    "model", [lags(12, 50.0), iir_filter("butter", 8, 0.02)], ids=["lags", "filter"]
)
def test_the_promise_holds_on_every_route(model):
    exact, a, b = solve(model), model.a, model.b
    lyap, chol = (
        (lyapkit.dlyap, lyapkit.dlyapchol) if model.discrete else (lyapkit.lyap, lyapkit.lyapchol)
    )
    shared, e = lyapkit.factorize(a, discrete=model.discrete), np.diag(np.exp2(np.arange(len(a))))
    solutions = [
        lyap(a, model.q, balance=False),
        lyap(a.T, model.q, trans=True),
        lyap(e @ a, e @ model.q @ e, E=e),
        lyap([a / 2, a], model.q)[1],
        shared.solve([0 * model.q, 1j * model.q])[1] / 1j,
    ]
    factors = chol(a, b, balance=False), chol(e @ a, e @ b, E=e), shared.cholesky(1j * b)
    for x in *solutions, *(r.conj().T @ r for r in factors):
        assert relative_error(x, exact["p"]) < 1e-11


@pytest.mark.parametrize("mixes", ["equations", "states"])
def test_a_filter_behind_a_well_conditioned_e(mixes):
    model = iir_filter("ellip", 4, 40.0, "bandpass", analog=True)
    e = 3 * np.eye(8)[generator(mixes).permutation(8)] + np.eye(8)
    model = model._replace(a=e @ model.a, b=e @ model.b, e=e)
    if mixes == "states":
        model = model._replace(a=model.a.T, b=model.c.T, c=model.b.T, e=e.T)
    exact = solve(model, bits=1000)
    assert relative_error(lyapkit.lyap(model.a, model.q, E=model.e), exact["x"]) < 1e-9
    values = lyapkit.hankel_singular_values(*model[1:4], E=model.e)
    assert relative_error(values, exact["hsv"]) < 1e-9
    assert lyapkit.h2norm(*model[1:4], E=model.e) == pytest.approx(exact["h2"], rel=1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_a_unit_root_that_the_input_does_not_reach_is_signalled(seed):
    """The columns of a Markov chain sum to 1, to within rounding."""
    weights, b = np.random.default_rng(seed).random((70, 70)), np.eye(70, 1) - np.eye(70, 1, -1)
    with pytest.raises((lyapkit.UnstableError, lyapkit.IllConditionedWarning)):
        lyapkit.dlyapchol(weights.T / weights.sum(1), b)


def test_the_norm_of_a_small_difference():
    """That of a model and its reduction is far below the norm of either."""
    a = tridiagonal(6, -2.5)
    both = scipy.linalg.block_diag(a, a + 1e-10 * np.eye(6))
    model = Model("difference", both, np.ones((12, 1)), np.repeat([[1.0, -1.0]], 6, axis=1))
    exact = solve(model)
    assert lyapkit.h2norm(*model[1:4]) == pytest.approx(exact["h2"], rel=1e-9, abs=0)
    assert relative_error(lyapkit.hankel_singular_values(*model[1:4]), exact["hsv"]) < 1e-9


@pytest.mark.parametrize(
    "small", [seasonal(4, 1e-5, 1e-5), sampled(springs(2, 1.0, 1e-5), 1e-4)], ids=["AR", "springs"]
)
def test_corrections_give_the_digits_above_order_64(small):
    exact, n, model = solve(small), len(small.a), with_padding(small, 70)
    r = lyapkit.dlyapchol(model.a, model.b)
    u = slycot.sb03od(70, 1, model.a, None, model.b, "D", trans="T")[0]
    assert relative_error(lyapkit.dlyap(model.a, model.q)[:n, :n], exact["x"]) < 1e-12
    for x in r.T @ r, u @ u.T:
        assert relative_error(x[:n, :n], exact["p"]) < 1e-9
    assert lyapkit.h2norm(*model[1:4], discrete=True) == pytest.approx(exact["h2"], rel=1e-9)


def test_a_warning_claims_no_more_digits_than_are_left():
    small = iir_filter("butter", 8, 0.02)
    model = with_padding(small, 70)
    with pytest.warns(lyapkit.IllConditionedWarning, match="about . correct digit") as caught:
        values = lyapkit.hankel_singular_values(*model[1:4], discrete=True)
    claimed = int(re.search(r"about (\d)", str(caught[0].message))[1])
    digits = -np.log10(relative_error(values[:8], solve(small)["hsv"]))
    assert 1 <= claimed <= digits < 8
    assert caught[0].filename == __file__


def test_a_stack_warns_once():
    good, bad = (iir_filter("butter", 12, cutoff) for cutoff in (0.5, 0.01))
    with pytest.warns(lyapkit.IllConditionedWarning, match="index 1.*1 more") as caught:
        lyapkit.dlyap([good.a, bad.a, bad.a], good.q)
    assert len(caught) == 1


@pytest.mark.own_fortran("no checked solve follows an installed SLICOT")
@pytest.mark.parametrize("order", ["C", "F"])
def test_the_drop_in_returns_the_schur_factors_of_a_beside_the_checked_solution(order, trans):
    model = iir_filter("butter", 4, 2000 * np.pi, analog=True)
    a, b = (model.a, model.b) if trans == "T" else (model.a.T, model.b.T)
    exact = solve(model)["p"]
    s, q, x, scale, *_ = slycot.sb03md57(a, C=-model.q, trana=trans)
    assert scale == 1
    assert relative_error(q @ s @ q.T, a) < 1e-14
    s, q = a.copy(order), np.zeros((4, 4), order=order)
    u = slycot.sb03od(4, 1, s, q, b, "C", trans=trans)[0]
    assert relative_error(q @ s @ q.T if order == "F" else s, a) < 1e-14
    assert not np.tril(u, -1).any()
    for found in x, u @ u.T if trans == "T" else u.T @ u:
        np.testing.assert_allclose(found.diagonal(), exact.diagonal(), rtol=1e-12)


@pytest.mark.parametrize("n", [26, 30])
def test_a_leaky_ring_is_stable(n):
    """The last resort's QR iteration meets subnormal numbers on it."""
    leak = 2.0**-30
    a = np.roll(np.eye(n), 1, axis=0) - (1 + leak) * np.eye(n)
    r = lyapkit.lyapchol(a, np.ones((n, 1)))
    np.testing.assert_allclose(r.T @ r, 1 / (2 * leak), rtol=1e-8)
