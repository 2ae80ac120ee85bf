"""`hinfnorm` and `linfnorm` against closed forms, and frequency responses in high precision."""

import control
import mpmath
import numpy as np
import pytest
import slycot
from flint import acb, acb_mat, ctx
from scipy import signal
from scipy.optimize import minimize_scalar

import lyapkit
from lyapkit import hinfnorm, linfnorm
from support.models import load_model


def random_system(n, m, p, unit=1, seed=0):
    parts = np.random.default_rng([seed, n]).standard_normal((2, n + p, n + m))
    whole = parts[0] + (unit != 1) * unit * parts[1]
    return whole[:n, :n] / np.sqrt(n), whole[:n, n:], whole[n:, :n], whole[n:, n:]


def highest_peak(system, grid):
    """Of the peaks within a grid of frequencies, from gains in 200 bits."""
    a, b, c = (acb_mat(x.tolist()) for x in (system.A, system.B, system.C))
    one = acb_mat(np.eye(system.nstates).tolist())

    def loss(w):
        with ctx.workprec(200):
            z = acb(0, w).exp() if system.dt else acb(0, w)
            response = (c * (one * z - a).solve(b, algorithm="approx"))[0, 0] + system.D[0, 0]
            return -float(abs(response))

    losses = np.array([loss(w) for w in grid])
    exact = 0
    for k in np.flatnonzero((losses[1:-1] <= losses[2:]) & (losses[1:-1] <= losses[:-2])):
        # The offset is the variable, as the search's tolerance is relative to that.
        best = minimize_scalar(
            lambda x, k=k: loss(grid[k + 1] + x * (grid[1] - grid[0])), bounds=(-1, 1)
        )
        exact = max(exact, -best.fun)
    return exact


def gain(system, frequency, discrete, e=None):
    a, b, c, d = system
    z = np.exp(1j * frequency) if discrete else 1j * frequency
    return np.linalg.norm(
        c @ np.linalg.solve(z * (np.eye(len(a)) if e is None else e) - a, b) + d, 2
    )


@pytest.mark.parametrize("mixed", [False, True])
@pytest.mark.parametrize("frequency", [2.0**-20, 1, 2.0**30])
@pytest.mark.parametrize("damping", [0.25, 2.0**-10, 2.0**-20, 2.0**-33, 2.0**-43])
def test_very_light_damping(damping, frequency, mixed):
    a, b, c = np.array([[0, 1], [-1, -2 * damping]]), np.array([[0], [1]]), np.array([[1, 0]])
    if mixed:  # these products are exact
        t, inverse = np.array([[2, 1], [1, 1]]), np.array([[1, -1], [-1, 2]])
        a, b, c = inverse @ a @ t, inverse @ b, c @ t
    found = linfnorm(frequency * a, frequency * b, c)
    assert found[0] == pytest.approx(1 / (2 * damping * np.sqrt(1 - damping**2)), rel=1e-9)
    assert found[1] == pytest.approx(frequency * np.sqrt(1 - 2 * damping**2), rel=1e-6)


@pytest.mark.parametrize("gap", [2.0**-10, 2.0**-30])
def test_discrete_resonance(gap):
    """The peak of 1 / (z² − z + r²) is 1 / ((1 − r²) sin θ), for poles at the angle θ."""
    exact = 1 / (gap * np.sqrt(1 - 1 / (4 * (1 - gap))))
    assert hinfnorm(signal.dlti([1], [1, -1, 1 - gap])) == pytest.approx(exact, rel=1e-9)


@pytest.mark.parametrize("n", [1, 2, 5, 12])
def test_all_pass_systems(n):
    denominator = np.poly(-np.arange(1, n + 1))
    numerator = 3 * denominator * (-1) ** np.arange(n + 1)
    assert hinfnorm(signal.lti(numerator, denominator)) == pytest.approx(3, rel=1e-9)
    denominator = np.poly(np.linspace(-0.5, 0.7, n))
    assert hinfnorm(signal.dlti(denominator[::-1], denominator)) == pytest.approx(1, rel=1e-9)


def test_peaks_at_the_ends():
    assert linfnorm(signal.lti([6], [1, 3, 2])) == (pytest.approx(3), 0)
    assert linfnorm(signal.lti([2, 1], [1, 1])) == (2, np.inf)
    assert linfnorm(signal.dlti([1], [1, 0.5], dt=0.1)) == pytest.approx((2, 10 * np.pi))
    # It is zero at both ends, and at the frequency of its poles.
    assert linfnorm(signal.lti([1, 0, 1, 0], [1, 4, 6, 4, 1]))[0] == pytest.approx(0.25, rel=1e-9)


def test_discrete_poles_at_the_origin():
    assert linfnorm(signal.dlti([1, -2, 1], [1, 0, 0])) == pytest.approx((4, np.pi))
    assert linfnorm(signal.dlti([1, 0, -1], [1, 0, 0, 0, 0])) == pytest.approx(
        (2, np.pi / 2), rel=1e-6
    )


def test_degenerate_systems():
    assert linfnorm(-1, 0, 1) == (0, 0)
    assert hinfnorm(np.zeros((0, 0)), np.zeros((0, 2)), np.zeros((1, 0)), [[3, 4]]) == 5
    assert linfnorm(0, 1, 1) == (np.inf, 0)
    assert linfnorm([[0, 1], [-4, 0]], [0, 1], [1, 0]) == pytest.approx((np.inf, 2))
    assert linfnorm(-1, 1, 1, discrete=True) == pytest.approx((np.inf, np.pi))
    for a in 0, 1:
        with pytest.raises(lyapkit.UnstableError):
            hinfnorm(a, 1, 1)
    with pytest.raises(lyapkit.UnstableError, match="E is singular"):
        linfnorm(-np.eye(2), [1, 1], [1, 1], E=np.ones((2, 2)))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("spread", [None, 2, 1e3])
@pytest.mark.parametrize(("n", "m", "p"), [(1, 1, 1), (6, 2, 3), (9, 4, 1), (60, 2, 2)])
def test_beside_slycot(n, m, p, spread, seed, dico):
    system = random_system(n, m, p, seed=seed)
    basis = np.linalg.qr(system[0])[0]
    e = np.eye(n) if spread is None else basis * np.geomspace(1, spread, n)
    system = (e @ system[0], *system[1:])
    found, frequency = linfnorm(*system, E=spread and e, discrete=dico == "D")
    other = slycot.ab13dd(dico, "G", "N", "D", n, m, p, system[0], e, *system[1:])
    assert found == pytest.approx(other[0], rel=1e-8)
    assert frequency == np.inf or gain(system, frequency, dico == "D", e) == pytest.approx(
        found, rel=1e-9
    )


def test_complex_system_peaks_at_a_negative_frequency(dico):
    assert linfnorm(-1 - 5j, 1, 2) == pytest.approx((2, -5))
    system = random_system(7, 2, 2, 1j)
    found, frequency = linfnorm(*system, discrete=dico == "D")
    assert gain(system, frequency, dico == "D") == pytest.approx(found, rel=1e-10)
    assert max(gain(system, w, dico == "D") for w in np.linspace(-4, 4, 800)) <= found


@pytest.mark.unsanitized("its references are slow")
@pytest.mark.parametrize(
    ("design", "arguments", "analog"),
    [
        (signal.cheby1, (8, 1, 6000), True),
        (signal.ellip, (6, 1, 60, 0.001), True),
        (signal.cheby1, (6, 1, 0.02), False),
        (signal.cheby1, (10, 1, 0.05), False),
        (signal.ellip, (4, 1, 50, [0.1, 0.12], "bandpass"), False),
        (signal.butter, (8, 0.02), False),
    ],
)
def test_filters_in_companion_form(design, arguments, analog):
    """The rounded coefficients make the ripples unequal, so the highest must be found."""
    b, a = design(*arguments, analog=analog)
    b = np.pad(b, (len(a) - len(b), 0))
    top = np.eye(len(a) - 1, k=-1)
    top[0], c = -a[1:], b[1:] - b[0] * a[1:]

    def loss(w):
        with mpmath.workdps(50):
            z = mpmath.mpc(0, w) if analog else mpmath.expj(w)
            return -float(
                abs(
                    mpmath.polyval(list(c[::-1]), z, asc=True)
                    / mpmath.polyval(list(a[::-1]), z, asc=True)
                    + b[0]
                )
            )

    grid = np.linspace(
        0,
        1.2 * np.max(arguments[-2 if len(arguments) == 5 else -1]) * (1 if analog else np.pi),
        400,
    )
    losses = np.array([loss(w) for w in grid])
    exact = -losses.min()
    for k in np.flatnonzero((losses[1:-1] <= losses[2:]) & (losses[1:-1] <= losses[:-2])):
        options = {"bounds": (grid[k], grid[k + 2]), "options": {"xatol": 1e-9 * grid[-1]}}
        exact = max(exact, -minimize_scalar(loss, **options).fun)
    assert hinfnorm(top, np.eye(len(top), 1), c, b[0], discrete=not analog) == pytest.approx(
        exact, rel=1e-8
    )


@pytest.mark.unsanitized("its references are slow")
@pytest.mark.parametrize(
    ("design", "arguments", "band"),
    [
        (signal.ellip, (10, 1, 40, 0.1, "highpass"), (0.0995, 0.103)),
        (signal.cheby2, (10, 40, 0.98), (0.95, 0.98)),
        (signal.cheby1, (10, 1, 0.02, "highpass"), (0.019, 0.04)),
        (signal.cheby1, (8, 1, 0.98), (0.96, 0.981)),
        (signal.butter, (8, 0.01, "highpass"), (0.008, 0.04)),
        (signal.cheby2, (8, 40, [0.01, 0.02], "bandstop"), (0, 0.1)),
        (signal.ellip, (6, 3, 60, [0.082, 0.082 * 1.03], "bandpass"), (0.075, 0.09)),
    ],
)
def test_a_peak_near_clustered_poles_that_the_schur_form_lacks(design, arguments, band):
    """The form has its own peak far from the poles, where it agrees with the given matrices."""
    system = control.ss(*signal.tf2ss(*design(*arguments)), True)
    exact = highest_peak(system, np.pi * np.linspace(*band, 300))
    assert linfnorm(system)[0] == pytest.approx(exact, rel=1e-8)


@pytest.mark.unsanitized("its references are slow")
@pytest.mark.parametrize(
    ("order", "band", "lags", "analog"),
    [
        (6, (0.2, 0.22), 0, False),
        (5, (0.98, 1), 1, True),
        (6, (95, 100), 3, True),
        (6, (785.1744, 822), 1, True),
    ],
)
@pytest.mark.parametrize("filter_first", [False, True])
def test_ripples_of_a_narrow_band_that_the_level_sets_blur(order, band, lags, analog, filter_first):
    """Lags in series tilt the ripples, and leave the Hamiltonian's eigenvalues without a digit."""
    dt = 0 if analog else True
    factors = [signal.cheby1(order, 1, band, "bandpass", analog), ([1], np.poly([-1] * lags))]
    parts = [control.ss(*signal.tf2ss(*each), dt) for each in factors[: 1 + (lags > 0)]]
    system = control.series(*parts[:: 1 if filter_first else -1])
    exact = highest_peak(system, np.linspace(*band, 120) * (1 if analog else np.pi))
    assert hinfnorm(system) == pytest.approx(exact, rel=1e-8, abs=0)


@pytest.mark.unsanitized("its references are slow")
@pytest.mark.parametrize("order", [7, 9, 10])
def test_the_error_of_a_close_reduced_model(order):
    """The Schur form's gains have few digits or none, and ripple within the poles' distance."""
    n = 30
    a = np.eye(n, k=-1) - 2 * np.eye(n) + np.eye(n, k=1) / 4
    full = control.ss(a, np.ones((n, 1)), np.ones((1, n)), 0)
    error = full - control.ss(*lyapkit.balanced_truncation(full, order=order)[:4])
    exact = highest_peak(error, np.sinh(np.linspace(-0.05, 4, 160)))
    assert hinfnorm(error) == pytest.approx(exact, rel=1e-8, abs=0)


@pytest.mark.parametrize("name", ["build", "pde", "CDplayer", "heat-disc"])
def test_models(name):
    model = load_model(name)
    a, b, c = model[:3]
    d = np.zeros((len(c), b.shape[1]))
    other = slycot.ab13dd(model.dico, "I", "S", "Z", *b.shape, len(c), a, np.eye(len(a)), b, c, d)
    assert hinfnorm(a, b, c, discrete=model.dico == "D") == pytest.approx(other[0], rel=1e-8)
