"""A transfer function has no hidden modes, and one given by its roots is as stable as its poles."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import lyapkit
from everyday.rational import Rational
from lyapkit import balanced_truncation, h2norm, hankel_singular_values, hinfnorm, linfnorm
from lyapkit._systems.reading import read_model
from lyapkit._systems.transfer_functions import common_factor, shared_poles


def polynomials(numerator, denominator, discrete=False):
    """`signal.lti` would drop tiny coefficients."""
    return SimpleNamespace(num=numerator, den=denominator, dt=1 if discrete else None)


def matrix(rows, discrete=False):
    """From pairs of polynomials, as python-control holds them."""
    num, den = ([[entry[k] for entry in row] for row in rows] for k in range(2))
    return SimpleNamespace(num=num, den=den, dt=int(discrete), isdtime=None)


def response(model, points):
    a, b, c, d = model[:4]
    return np.array([c @ np.linalg.solve(z * np.eye(len(a)) - a, b) + d for z in points])


HIDDEN = {
    "stable": [-0.7],
    "unstable": [0.3],
    "integrators": [0, 0],
    "triple": [1.1, 1.1, 1.1],
    "undamped": [1.3j, -1.3j],
    "double pair": [0.1 + 1j, 0.1 - 1j] * 2,
    "also a pole and a zero": [-1, -0.4, 0.9],
    "spread": [1e-3, -0.1, 3],
}


@pytest.mark.parametrize("hidden", HIDDEN)
@pytest.mark.parametrize(("rate", "step"), [(1, 0), (1e-4, 0), (3e6, 0), (1, 0.3)])
def test_a_common_factor_is_dropped(hidden, rate, step):
    def of(roots):
        roots = rate * np.array(roots)
        return np.poly(np.exp(step * roots) if step else roots).real

    b, a, factor = 0.7 * of([-0.4]), of([-1, -0.5 + 2j, -0.5 - 2j]), of(HIDDEN[hidden])
    exact = Rational.of_polynomials(b, a, bool(step))
    system = polynomials(np.convolve(b, factor), np.convolve(a, factor), bool(step))
    assert_allclose(hankel_singular_values(system), exact.hankel_values, rtol=1e-8)
    assert h2norm(system) == pytest.approx(exact.h2, rel=1e-9, abs=0)
    assert hinfnorm(system) == pytest.approx(exact.peak, rel=1e-9, abs=0)


def test_a_complex_factor_is_dropped():
    system = polynomials(np.poly([0.3 + 0.7j]), np.poly([0.3 + 0.7j, -2 + 1j]))
    assert linfnorm(system) == pytest.approx((0.5, 1))
    assert h2norm(system) == pytest.approx(0.5)


@pytest.mark.parametrize("gap", [1e-6, 1e-10, 1e-13])
@pytest.mark.parametrize("discrete", [False, True])
def test_a_factor_that_nearly_cancels_is_kept(gap, discrete):
    zeros, poles = [1.7 + gap], [1.7, -0.5]
    for system in (
        polynomials(np.poly(zeros), np.poly(poles), discrete),
        SimpleNamespace(zeros=zeros, poles=poles, gain=1, dt=discrete or None),
    ):
        with pytest.raises(lyapkit.UnstableError):
            hinfnorm(system)


def test_the_complement_of_a_loop_of_high_gain():
    """The numerator of 1 − L/(1 + L) is a small difference."""
    n, d = 3000.1 * np.array([0, 1, 2.3]), np.poly([0.7, -0.3])
    bottom = np.convolve(d, d + n)
    system = polynomials(bottom - np.convolve(n, d), bottom)
    assert hinfnorm(system) == pytest.approx(Rational.of_polynomials(d, d + n, False).peak)


@pytest.mark.parametrize("step", [0.05, 0.11, 0.23, 0.4])
def test_an_integrator_that_does_not_cancel_stays_one(step):
    a, factor = np.poly(np.exp(step * np.array([0, -1.3]))), np.poly(np.exp([step, -3 * step]))
    assert linfnorm(polynomials(factor, np.convolve(a, factor), True))[0] == np.inf


@pytest.mark.parametrize(("step", "words"), [(1e-2, r"about [4-7] correct"), (3e-3, "barely")])
def test_a_loop_that_its_coefficients_barely_hold_is_warned_of(step, words):
    d, closed = (np.poly(np.exp(step * np.array(x))) for x in ([1, -2, 0], [-1, -3, -4]))
    n = (closed - d)[1:]
    with pytest.warns(lyapkit.IllConditionedWarning, match=words):
        gain = hinfnorm(polynomials(np.convolve(n, d), np.convolve(d, closed), True))
    assert gain == pytest.approx(Rational.of_polynomials(n, closed, True).peak, rel=1e-2)


@pytest.mark.parametrize(
    "filter_",
    [
        signal.ellip(9, 1, 60, 0.02),
        signal.cheby2(10, 40, 0.02, "high"),
        signal.butter(8, 0.01, "high"),
        signal.ellip(12, 1, 60, 1e3, analog=True),
    ],
)
def test_a_filter_keeps_every_pole(filter_):
    """Each digital one is within rounding of a function with a common factor."""
    discrete = filter_[1][-1] < 10
    exact = Rational.of_polynomials(*filter_, discrete)
    values = hankel_singular_values(polynomials(*filter_, discrete))
    assert_allclose(values, exact.hankel_values, atol=1e-8 * values[0])


@pytest.mark.parametrize(("order", "cutoff"), [(16, 0.005), (8, 0.0005)])
def test_a_filter_that_rounding_has_made_unstable_is_refused(order, cutoff):
    with pytest.raises(lyapkit.UnstableError):
        hinfnorm(polynomials(*signal.cheby1(order, 1, cutoff, "high"), True))


@pytest.mark.parametrize(("length", "stages"), [(8, 3), (256, 1), (600, 1), (128, 2), (75, 4)])
def test_a_cic_filter_of_any_degree(length, stages):
    """Its gain rounds the coefficients, unless the length is a power of two."""
    b, a, impulse = [1], [1], [1]
    for _ in range(stages):
        b = np.convolve(b, np.r_[1, np.zeros(length - 1), -1] / length)
        a = np.convolve(a, np.r_[1, -1, np.zeros(length - 1)])
        impulse = np.convolve(impulse, np.ones(length) / length)
    assert h2norm(polynomials(b, a, True)) == pytest.approx(np.linalg.norm(impulse), rel=1e-9)


def test_a_long_filter_keeps_an_integrator_that_does_not_cancel():
    b, a = np.r_[1, np.zeros(255), -1 + 1e-9], np.r_[1, -1, np.zeros(255)]
    with pytest.raises(lyapkit.UnstableError):
        h2norm(polynomials(b, a, True))


@pytest.mark.parametrize(
    "filter_",
    [signal.ellip(8, 1, 50, 0.1), signal.butter(8, 0.02, "high"), signal.cheby2(6, 50, 0.05)],
)
def test_an_ordinary_filter_is_not_searched_for_a_factor(filter_, monkeypatch):
    monkeypatch.delattr(common_factor, "_Search")
    exact = Rational.of_polynomials(*filter_, True)
    assert h2norm(polynomials(*filter_, True)) == pytest.approx(exact.h2, rel=1e-9)


def test_the_copies_of_a_pole_go_together(monkeypatch):
    calls, original = [], shared_poles._unobservable
    monkeypatch.setattr(shared_poles, "_unobservable", lambda *x: calls.append(x) or original(*x))
    lags = 1 + np.arange(25).reshape(5, 5) / 7
    rows = [[([0.3 + x], np.poly([0.3, -x])) for x in row] for row in lags]  # each residue is 1
    model = read_model(matrix(rows), None, None, None, None, None)
    assert (np.linalg.eigvals(model.a).real > 0).sum() == 1
    assert_allclose(response(model, [1j])[0], (0.3 + lags) / (1j - 0.3) / (1j + lags), rtol=1e-9)
    assert len(calls) <= 4


def test_a_matrix_warns_once_and_of_its_worst_entry():
    def loop(step):
        d, closed = (np.poly(np.exp(step * np.array(x))) for x in ([1, -2, 0], [-1, -3, -4]))
        return np.convolve((closed - d)[1:], d), np.convolve(d, closed)

    with pytest.warns(lyapkit.IllConditionedWarning, match="barely") as caught:
        h2norm(matrix([[loop(1e-2), loop(3e-3), loop(1e-2)]], True))
    assert len(caught) == 1


def test_zero_has_no_poles():
    assert hinfnorm(polynomials([0], [1, -1])) == 0
    assert hinfnorm(signal.ZerosPolesGain([], [1], 0)) == 0


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize(
    "shared", [[0.7], [0], [0, 0], [0.3, 0.3], [2j, -2j], [0.1 + 1j, 0.1 - 1j]]
)
def test_entries_that_share_a_pole_have_it_once(shared, discrete):
    def entry(gain, pole):
        roots = np.array([*shared, pole])
        return np.array([gain]), np.poly(np.exp(0.3 * roots) if discrete else roots).real

    # The rows are in proportion but for a lag, so each residue has rank 1.
    rows = [[entry(1, -1), entry(2, -3)], [entry(3, -1), entry(6, -3)]]
    rows[1] = [(np.convolve(b, [1, 0.9]), np.convolve(a, [1, 0.2])) for b, a in rows[1]]
    model = read_model(matrix(rows, discrete), None, None, None, None, None)
    poles = np.linalg.eigvals(model.a)
    assert (abs(poles) > 0.99 if discrete else poles.real > -0.01).sum() == len(shared)
    z = np.exp(0.4j) if discrete else 0.6j
    exact = [[np.polyval(b, z) / np.polyval(a, z) for b, a in row] for row in rows]
    assert_allclose(response(model, [z])[0], exact, rtol=1e-8)


def test_a_pole_in_two_directions_is_there_twice():
    rows = [[([x], [1, -1]) for x in row] for row in ([1, 1], [1, 1 + 1e-9])]
    assert len(balanced_truncation(matrix(rows)).A) == 2


def test_a_column_loses_only_the_factor_of_all_its_entries():
    a = np.poly([0.3, -1, -2])
    column = matrix([[(np.poly([0.3, -1]), a)], [(np.poly([0.3]), a)]])
    assert len(hankel_singular_values(column)) == 2
    assert h2norm(column) == pytest.approx(np.sqrt(1 / 4 + 1 / 12))


@pytest.mark.parametrize(
    ("roots", "discrete"),
    [
        (signal.cheby1(22, 1, 0.02, output="zpk"), True),
        (signal.cheby1(24, 1, [0.1, 0.12], "bandpass", output="zpk"), True),
        (signal.cheby2(61, 60, 0.005, "high", output="zpk"), True),
        (signal.cheby1(40, 1, [1, 100], "bandpass", analog=True, output="zpk"), False),
        (signal.butter(75, 1e3, analog=True, output="zpk"), False),
    ],
)
def test_a_filter_of_high_order_from_its_roots(roots, discrete):
    zeros, poles, gain = roots
    system = signal.ZerosPolesGain(*roots, **({"dt": 1} if discrete else {}))
    assert (hinfnorm(system), linfnorm(system)[0]) == pytest.approx((1, 1), rel=1e-9)
    assert 0 < h2norm(system) < np.inf
    # The Hankel norm of a sharp filter is just below its peak gain.
    assert 0.9 < hankel_singular_values(system)[0] < 1 + 1e-9
    points = np.exp(1j * np.angle(poles[::5])) if discrete else 1j * poles[::5].imag
    exact = gain * (points[:, None] - zeros).prod(axis=1) / (points[:, None] - poles).prod(axis=1)
    assert_allclose(response(balanced_truncation(system), points).ravel(), exact, atol=1e-8)


@pytest.mark.parametrize(
    ("zeros", "poles"),
    [
        ([1 + 2j, 1 - 2j, -3], [-1, -2, -4, -4]),
        ([0, 0, 5], [-1 + 1j, -1 - 1j, -2 + 1e-9j, -2 - 1e-9j]),
        ([2j, -2j, 3j, -3j], [-1, -1, -1, -0.5 + 1j, -0.5 - 1j]),
        ([0.3, -7], [0.1 + 0.2, -1, -2]),
    ],
)
def test_each_kind_of_section(zeros, poles):
    kept = ([x for x in roots if abs(x - 0.3) > 1e-9] for roots in (zeros, poles))
    exact = Rational.of_polynomials(*(np.poly(x).real for x in kept), False)
    system = signal.ZerosPolesGain(zeros, poles, 3)
    assert h2norm(system) == pytest.approx(3 * exact.h2, rel=1e-12)
    assert_allclose(hankel_singular_values(system), 3 * exact.hankel_values, atol=1e-12)


def test_complex_roots_without_their_conjugates():
    system = SimpleNamespace(zeros=[1 + 1j], poles=[-1 + 1j, -2 + 3j], gain=1, dt=None)
    assert linfnorm(system) == pytest.approx((0.5, 3))


def test_a_degree_past_the_limit_is_refused():
    long = np.full(5001, 0.5)
    for system in polynomials(long, long, True), signal.ZerosPolesGain([], long[1:], 1, dt=1):
        with pytest.raises(ValueError, match="must be at most 2000, but is 5000"):
            h2norm(system)
