"""Norms, Hankel values and reduced models of sparse systems, and the choice of their route."""

import re
import warnings

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.linalg import expm
from scipy.sparse.linalg import splu

from everyday.models import beam_element
from lyapkit import (
    IllConditionedWarning,
    UnstableError,
    balanced_truncation,
    h2norm,
    hankel_singular_values,
)
from lyapkit._low_rank import adi
from lyapkit._systems import routes
from support.models import model_file

pytestmark = pytest.mark.unsanitized("its time goes to SciPy and NumPy")


def line(n):
    return sp.diags([1.0, -2.0, 1.0], [-1, 0, 1], (n, n), format="csc")


def square(points, shift=0.0):
    laplacian = sp.kronsum(line(points), line(points), "csc") * (points + 1) ** 2
    return laplacian + shift * sp.identity(points**2, format="csc")


def insulated(a):
    return sp.csc_matrix(a - sp.diags(np.ravel(a.sum(axis=1))))


def chain(stiffness, damping):
    return sp.bmat([[None, sp.identity(stiffness.shape[0])], [stiffness, damping]], "csc")


def beam(elements, is_free):
    """A and E of an Euler–Bernoulli beam in cubic elements, with a displacement and a rotation."""
    k, m = beam_element(1 / elements, 1, 1)
    nodes = 2 * np.arange(elements)[:, None] + np.arange(4)
    places, first = (np.repeat(nodes, 4, 1).ravel(), np.tile(nodes, 4).ravel()), 2 * (not is_free)
    k, m = (sp.csc_matrix((np.tile(x.ravel(), elements), places))[first:, first:] for x in (k, m))
    return chain(-k, -k / 1024), sp.block_diag([sp.identity(m.shape[0]), m], "csc")


def ports(n, count=2):
    b, c = np.random.default_rng(n).standard_normal((2, n, count))
    return b, c.T


def responses(a, b, c, e, points):
    a, e = sp.csc_matrix(a), sp.identity(len(b)) if e is None else e
    solves = (splu(sp.csc_matrix((z + 0j) * e - a)).solve(b + 0j) for z in points)
    return np.array([c @ x for x in solves])


def distance(reduced, given, points):
    gaps = responses(*reduced[:3], None, points) + reduced.D - given
    return np.linalg.norm(gaps, 2, axis=(1, 2)).max()


def benchmark(name):
    stored = model_file(name)
    b, c = (1.0 * (x.toarray() if sp.issparse(x) else x) for x in map(stored.get, "BC"))
    return stored["A"], b, c, stored.get("E")


@pytest.fixture
def dense_calls(monkeypatch):
    calls, as_dense = [], routes._as_dense
    monkeypatch.setattr(routes, "_as_dense", lambda model: calls.append(1) or as_dense(model))
    return calls


def test_the_norm_from_corner_to_corner():
    b = np.eye(625, 1)
    norm = h2norm(square(25, -100), b, b[::-1].T, lowrank=True)
    assert norm == pytest.approx(3.232377063295503e-11, rel=1e-9, abs=0)


@pytest.mark.parametrize("gain", [1, 0.8, 0.5])
def test_a_delay_that_fades_before_it_arrives(gain):
    a, b = gain * sp.eye(60, k=-1), np.eye(60, 1)
    options = {"discrete": True, "lowrank": True}
    assert h2norm(a, b, b[::-1].T, **options) == pytest.approx(gain**59, rel=1e-9, abs=0)
    values = hankel_singular_values(a, b, b[::-1].T, **options)
    assert values == pytest.approx(np.full(60, gain**59), rel=1e-9, abs=0)


def test_an_output_that_no_input_reaches():
    a, b = sp.block_diag([square(4)] * 2), np.eye(32, 1)
    assert h2norm(a, b, b[::-1].T, lowrank=True) == 0
    assert not hankel_singular_values(a, b, b[::-1].T, lowrank=True).any()


def test_a_model_so_stiff_that_its_factors_lack_digits():
    # The norm is a sum over the sine modes, of which only the odd and slow ones count.
    n, gain = 20_000, 1e9 / 3
    angles = np.pi * np.arange(1, 2000, 2) / (n + 1)
    rates, weights = 4 * gain * np.sin(angles / 2) ** 2, 2 / (n + 1) / np.tan(angles / 2) ** 2
    exact = np.sqrt(weights @ (1 / np.add.outer(rates, rates)) @ weights)
    assert h2norm(gain * line(n), np.ones(n), np.ones(n)) == pytest.approx(exact, rel=1e-9)


@pytest.mark.parametrize("name", ["build", "pde", "CDplayer", "heat-cont", "heat-disc"])
def test_published_hankel_values(name):
    a, b, c, e = benchmark(name)
    published = model_file(name)["hsv"]
    published = np.sort(np.ravel(published.toarray() if sp.issparse(published) else published))
    values = hankel_singular_values(a, b, c, E=e, discrete=e is not None, lowrank=True)
    values = np.pad(values, (0, len(b) - len(values)))
    assert abs(values - published[::-1]).max() < 1e-10 * values[0]


def test_a_result_that_rounding_spoils_warns_of_its_digits():
    # An output that cancels the symmetric response, but for a part in 1e12 of it.
    a, b, c = square(6), np.ones((36, 1)), np.zeros((1, 36))
    c[0, 0], c[0, -1] = 1, -1 + 2.0**-40
    exact = 2.0**-40 * h2norm(a.toarray(), b, np.eye(1, 36))
    with pytest.warns(IllConditionedWarning) as caught:
        norm = h2norm(a, b, c, lowrank=True)
    digits = int(re.search(r"about (\d) correct", str(caught[0].message))[1])
    assert abs(norm / exact - 1) < 10.0 ** (1 - digits)
    assert digits > 1


def test_a_beam_whose_rotations_have_tiny_masses(monkeypatch):
    monkeypatch.setattr(adi, "STEP_LIMIT", 1000)
    a, e = beam(64, is_free=False)
    b, c = np.eye(256)[:, -2:-1], np.eye(256)[126:127]
    reduced = balanced_truncation(a, b, c, E=e, order=4, match_dc=True, lowrank=True)
    # Cubic elements give the exact deflection of a cantilever's tip.
    assert distance(reduced, 1 / 3, [0]) < 1e-9


OSCILLATOR = np.array([[0, 5.0], [-5, 0]])
# A, E, whether time is discrete, and the number of poles that are not stable.
MODELS = {
    "stable": (square(12), None, False, 0),
    "convection": (sp.diags([1.8, -2, 0.2], [-1, 0, 1], (100, 100)), None, False, 0),
    "double poles": (square(12, 140), None, False, 8),
    "insulated": (insulated(square(12)), None, False, 1),
    "mass matrix": (insulated(line(99)) * 99 / 7, abs(line(99)) / 400 + sp.eye(99) / 200, False, 1),
    "components": (sp.block_diag([insulated(square(p)) for p in range(3, 9)]), None, False, 6),
    "free chain": (chain(insulated(line(50)) * 50, insulated(line(50)) * 20), None, False, 2),
    "free beam": (*beam(16, is_free=True), False, 4),
    "undamped": (sp.block_diag([square(10), OSCILLATOR, 3 * OSCILLATOR]), None, False, 4),
    "spiral": (sp.kronsum(square(8, 25), OSCILLATOR), None, False, 2),
    "complex": (square(10) * (1 + 0.3j) + 55 * sp.eye(100), None, False, 3),
    "mirrored": (sp.diags([1.0, -1, 2, -2, -3]), None, False, 2),
    "triple integrator": (sp.diags([[0.0, 0, 0, -1, -2], [1.0] * 4], [0, 1]), None, False, 3),
    "consensus": (sp.eye(100) + insulated(square(10)) / 1000, None, True, 1),
    "implicit steps": (sp.eye(100), sp.eye(100) - square(10, 60) / 1000, True, 3),
}


@pytest.mark.parametrize("name", MODELS)
def test_unstable_poles_are_kept_and_the_bound_holds(name):
    a, e, discrete, unstable = MODELS[name]
    b, c = ports(a.shape[0])
    points = np.exp(1j * np.geomspace(0.01, 3, 15)) if discrete else 1j * np.geomspace(0.7, 1e4, 15)
    given = responses(a, b, c, e, points)
    rounding = 1e-11 * abs(given).max()
    options = {"E": e, "discrete": discrete, "lowrank": True}

    whole = balanced_truncation(a, b, c, **options)
    first = whole.hankel_singular_values[unstable]
    assert np.isinf(whole.hankel_singular_values).sum() == unstable
    assert whole.A.dtype == a.dtype
    assert distance(whole, given, points) <= whole.error_bound + rounding < 1e-8 * first + rounding
    reduced = balanced_truncation(a, b, c, tolerance=1e-5 * first, match_dc=True, **options)
    assert distance(reduced, given, points) <= reduced.error_bound + rounding
    assert reduced.error_bound <= 1e-5 * first
    if unstable:
        with pytest.raises(UnstableError):
            h2norm(a, b, c, **options)
        with pytest.raises(UnstableError):
            hankel_singular_values(a, b, c, **options)


def test_the_bound_holds_down_to_rounding():
    # For a symmetric system the bound is reached at DC, where this one's gain is exactly 1/2.
    a, b = sp.diags([1.0, -2.5, 1.0], [-1, 0, 1], (3000, 3000)), np.eye(3000, 1)
    for options in [{}, {"tolerance": 1e-12}, {"order": 5}]:
        reduced = balanced_truncation(a, b, b.T, **options)
        assert reduced.error_bound - 1e-12 < distance(reduced, 0.5, [0]) <= reduced.error_bound


def test_a_dc_gain_far_below_the_peak_is_matched():
    # An output of the second difference sees nothing of a static, linear profile.
    b, c = np.eye(200, 1), line(200)[[3]].toarray() + 2.0**-30 * np.eye(1, 200)
    reduced = balanced_truncation(line(200), b, c, order=4, match_dc=True, lowrank=True)
    assert distance(reduced, 2.0**-30 * 200 / 201, [0]) < 1e-15


def test_a_slow_stable_pole_beside_an_integrator_is_not_kept():
    link = sp.coo_matrix(([1e-3, 1e-3], ([0, 70], [70, 0])), (100, 100))
    a = insulated(sp.block_diag([square(8), square(6)]) + link)
    values = balanced_truncation(a, *ports(100), lowrank=True).hankel_singular_values
    assert np.isinf(values).sum() == 1


def test_unstable_poles_that_symmetry_hides_are_kept():
    a, ones = square(12, 140), np.ones(144)
    poles = np.linalg.eigvals(balanced_truncation(a, ones, ones, order=10, lowrank=True).A)
    expected = np.linalg.eigvalsh(a.toarray())[-8:]
    assert np.sort(poles.real)[-8:] == pytest.approx(expected, rel=1e-10)


def test_convection_and_diffusion_with_an_unstable_pole(dense_calls):
    a, b, c, _ = benchmark("hf2d_cd2")
    reduced, points = balanced_truncation(a, b, c, order=12), 1j * np.array([0, 0.3, 3, 30])
    assert np.sort(np.linalg.eigvals(reduced.A).real)[-1] == pytest.approx(0.2309, abs=1e-4)
    assert distance(reduced, responses(a, b, c, None, points), points) <= reduced.error_bound
    with pytest.raises(UnstableError, match=r"0\.2308"):
        h2norm(a, b, c)
    assert not dense_calls


@pytest.mark.parametrize("a", [square(46, 2000), chain(line(1100), None)], ids=["heat", "undamped"])
def test_too_many_unstable_poles(a, dense_calls):
    with pytest.raises(UnstableError, match=r"more than 50 poles.*lowrank=False"):
        balanced_truncation(a, *ports(a.shape[0]))
    assert not dense_calls


def test_a_pole_at_minus_one():
    with pytest.raises(UnstableError, match=r"pole at −1.*lowrank=False"):
        balanced_truncation(sp.diags([0.5, -1.0]), [1, 1], [1, 1], discrete=True, lowrank=True)


def test_the_rail_takes_the_low_rank_route_by_default(dense_calls):
    a, b, c, e = benchmark("rail1357")
    reduced = balanced_truncation(a, b, c, E=e, order=20)
    assert (reduced.A.shape, reduced.hankel_singular_values.shape) == ((20, 20), (1357,))
    assert distance(reduced, responses(a, b, c, e, [0, 1e-3j]), [0, 1e-3j]) <= reduced.error_bound
    assert not dense_calls


def test_the_default_route_gives_what_the_dense_one_does(dense_calls):
    a, (b, c) = square(28), ports(784, 1)
    rates, modes = np.linalg.eigh(-a.toarray())
    p, q = (np.outer(x, x) / np.add.outer(rates, rates) for x in (modes.T @ b, c @ modes))
    assert h2norm(a, b, c) == pytest.approx(np.sqrt(c @ modes @ p @ modes.T @ c.T).item(), rel=1e-9)
    values = hankel_singular_values(a, b, c)
    assert values.shape == (784,)
    assert (values**2).sum() == pytest.approx(np.vdot(p, q), rel=1e-9)
    assert not dense_calls
    assert h2norm(a, np.stack([b, 2 * b]), c) == pytest.approx(h2norm(a, b, c) * np.array([1, 2]))


def test_an_order_beyond_the_factors_goes_to_the_dense_route(dense_calls):
    with pytest.warns(UserWarning, match="order is lowered"):
        balanced_truncation(square(28), *ports(784, 1), order=300)
    assert dense_calls


def test_by_default_a_hidden_unstable_pole_is_found():
    a, b = sp.block_diag([square(28), [[1e-3]]]), np.append(np.ones(784), 0)
    with pytest.raises(UnstableError, match=r"0\.001"):
        h2norm(a, b, b)


def test_a_lightly_damped_model_goes_to_the_dense_route_early(monkeypatch):
    a = sp.block_diag([w * np.array([[-0.005, 1], [-1, -0.005]]) for w in range(1, 401)])
    b, c = ports(800)
    steps, step = [], adi.Iteration._step
    monkeypatch.setattr(adi.Iteration, "_step", lambda *given: steps.append(1) or step(*given))
    assert h2norm(a, b, c) == h2norm(a.toarray(), b, c)
    assert 0 < len(steps) < 100


def corner_to_corner(points, shift):
    """The H₂ norm and the root of the Hankel values' squares, from the impulse response.

    That is the square of a line's, whose series has only positive terms.
    """
    rate, steps = (points + 1) ** 2, line(points).toarray() + 2 * np.eye(points)
    nodes, weights = np.polynomial.legendre.leggauss(200)
    end = 8 * points / -shift
    times, weights = end * (nodes + 1) / 2, end * weights / 2
    term = np.outer(np.eye(points, 1), np.exp((shift / 2 - 2 * rate) * times))
    total = np.zeros_like(term)
    for k in range(1, 1000):
        total, term = total + term, steps @ term * (rate * times / k)
    energy = weights * total[-1] ** 4
    return np.sqrt(energy.sum()), np.sqrt(energy @ times)


@pytest.mark.parametrize(("points", "shift"), [(20, -1000), (20, -3000), (25, -1000), (25, -3000)])
def test_by_default_a_response_that_the_dense_route_loses_is_found(points, shift):
    a, b = square(points, shift), np.eye(points**2, 1)
    norm, size = corner_to_corner(points, shift)
    assert h2norm(a, b, b[::-1].T) == pytest.approx(norm, rel=1e-8, abs=0)
    reduced = balanced_truncation(a, b, b[::-1].T, order=8)
    for values in hankel_singular_values(a, b, b[::-1].T), reduced.hankel_singular_values:
        assert len(values) == len(b)
        assert np.linalg.norm(values) == pytest.approx(size, rel=1e-8, abs=0)


def test_the_dense_warning_stays_if_the_low_rank_route_fails_too(monkeypatch):
    monkeypatch.setattr(adi, "STEP_LIMIT", 1)
    a, b = square(20, -3000), np.eye(400, 1)
    with pytest.warns(IllConditionedWarning, match="no correct digit") as caught:
        h2norm(a, b, b[::-1].T)
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.parametrize("step", [0.1, 0.005, 0.002])
@pytest.mark.parametrize("modes", [12, 18, 24])
def test_a_sampled_beam_with_little_damping_has_the_digits_that_are_claimed(modes, step):
    k = np.arange(1, modes + 1)
    dampings = 1e-7 * (1 + 1 / k)  # the mode with the highest peak is not the least damped one
    generators = (np.array([[0, 1], [-1, -2 * each]]) for each in dampings)
    blocks = [expm(step * w * each) for w, each in zip(k**2, generators, strict=True)]
    a = sp.block_diag(blocks, "csc")
    b, c = np.kron(np.sin(0.54 * k), [0, 1]), np.kron(np.sin(2.1 * k), [0, 1])
    expected = hankel_singular_values(a.toarray(), b, c, discrete=True)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        values = hankel_singular_values(a, b, c, discrete=True, lowrank=True)
    digits = int(re.search(r"about (\d) correct", str(caught[0].message))[1]) if caught else 8
    assert abs(values - expected[: len(values)]).max() < 10.0**-digits * expected[0]
    assert digits >= 6
