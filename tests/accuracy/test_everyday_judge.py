"""The references agree with closed forms, and the judge notices each way to break the promise."""

import math

import numpy as np
import pytest

from everyday import models, references
from everyday.calls import DROP_IN, LYAP, OURS, REFINED, SLYCOT
from everyday.judge import DETERMINED, Outcome, measures
from everyday.references import reference, relative_error, solve
from support import exact
from support.residuals import relative_residual


def test_norm_of_repeated_lags():
    n, tau = 12, 64  # every coefficient is exact
    norm = math.sqrt(math.comb(2 * n - 2, n - 1) / (2 ** (2 * n - 1) * tau))
    for form in models.FORMS:
        assert relative_error(solve(models.lags(n, tau, form))["h2"], norm) < 1e-15


@pytest.mark.parametrize("form", models.FORMS)
def test_hankel_values_of_an_all_pass_are_ones(form):
    assert relative_error(solve(models.pade(9, 9, 1e-3, form))["hsv"], np.ones(9)) < 1e-12


@pytest.mark.parametrize("example", ["CTLEX 4.1", "DTLEX 4.1"])
def test_published_solutions(example):
    family = exact.continuous_diagonal if example[0] == "C" else exact.discrete_diagonal
    values = solve(models.lex(example, 6, 1.5, 1.5))
    assert max(relative_error(values[key], family(6).x) for key in "xp") < 1e-13


@pytest.mark.parametrize("discrete", [False, True])
def test_complex_scalar_with_e(discrete):
    a, b, c, e = -1 + 2j, 3j, 1 - 1j, 4 + 1j
    decay = abs(e) ** 2 - abs(a) ** 2 if discrete else -2 * (a * e.conjugate()).real
    values = solve(models.Model("", *(np.array([[z]]) for z in (a, b, c, e)), discrete))
    assert values["hsv"] == pytest.approx([abs(b * c * e) / decay], rel=1e-14)
    assert values["h2"] == pytest.approx(abs(b * c) / math.sqrt(decay), rel=1e-14)


@pytest.mark.parametrize("discrete", [False, True])
def test_gramians_solve_their_equations(discrete):
    a, b, c, e = np.random.default_rng(0).standard_normal((4, 5, 5, 2)) @ [1, 1j] / 20
    a, e = a - np.eye(5) / 2, e + np.eye(5)
    values = solve(models.Model("", a, b, c, e, discrete))
    p, q = values["gramians"]
    for x, f, g, h in (p, a, e, b), (q, a.conj().T, e.conj().T, c.conj().T):
        fh, gh = f.conj().T, g.conj().T
        terms = ([f, x, fh], [-g, x, gh]) if discrete else ([f, x, gh], [g, x, fh])
        assert relative_residual(*terms, [h, h.conj().T]) < 1e-15
    squares = np.sort(np.linalg.eigvals(p @ e.conj().T @ q @ e).real)[::-1]
    assert relative_error(values["hsv"] ** 2, squares) < 1e-14


@pytest.mark.parametrize(
    "model",
    [
        models.iir_filter("butter", 10, 0.02, form="observer"),
        models.iir_filter("cheby1", 16, 1e5, "highpass", analog=True),
        models.lex("DTLEX 4.1", 10, 4.5, 4.5),
    ],
    ids=lambda model: model.name,
)
def test_more_bits_change_nothing(model):
    values, closer = solve(model), solve(model, bits=3 * references.BITS)
    assert max(relative_error(values[key], closer[key]) for key in values) < 2e-15


@pytest.mark.parametrize(
    ("pole", "is_stable", "is_determined"),
    [(1 - 2.0**-40, True, True), (1 - 2.0**-53, True, False), (1, False, False), (2, False, False)],
)
def test_poles_near_the_unit_circle(pole, is_stable, is_determined):
    values, changes = reference(models.companion("", [1.0], [1.0, -pole], discrete=True))
    assert (values is not None) == is_stable
    assert (changes["x"] < DETERMINED) == is_determined


def _outcome(error, message="", solver=OURS, call=LYAP, change=1e-16):
    return Outcome(models.lags(1, 1), solver, call, error, change, math.isnan(error), message)


@pytest.mark.parametrize(
    ("outcomes", "missed"),
    [
        ([_outcome(1e-9), _outcome(1e-12, call=REFINED)], []),
        ([_outcome(2e-8)], ["Silently wrong"]),
        ([_outcome(math.inf)], ["Silently wrong"]),
        ([_outcome(math.nan, "unstable")], ["False"]),
        ([_outcome(math.nan, "unstable", change=1)], []),
        ([_outcome(1e-3, change=1)], ["Silent where"]),
        ([_outcome(1e-5, "about 4 correct digits")], ["Warnings"]),
        ([_outcome(30, "no correct digit")], ["Warnings"]),
        ([_outcome(1e-5, "about 1 correct digit")], ["Warnings", "Warnings that miss"]),
        ([_outcome(1e-12, "about 11 correct digits")], ["Warnings", "Warnings of a result"]),
        ([_outcome(1e-14), _outcome(1e-10, call=REFINED)], ["Worse"]),
        ([_outcome(0, solver=SLYCOT), _outcome(0, "singular", DROP_IN)], ["Right with slycot"]),
        ([_outcome(1, solver=SLYCOT), _outcome(1, solver=DROP_IN)], []),
    ],
)
def test_measures(outcomes, missed):
    names = [measure.name for measure in measures(outcomes) if not measure.is_met]
    assert len(names) == len(missed)
    assert all(map(str.startswith, names, missed))
