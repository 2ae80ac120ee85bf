"""Reduced models and peak gains keep the classical bounds, in any shape and units."""

import numpy as np
import pytest
from scipy.linalg import block_diag

import lyapkit
from lyapkit import slycot
from properties.runs import for_examples, observe


def system(random):
    """It is stable in either time. Last comes the same system in other units."""
    n, m, p = (random.randint(1, most) for most in (7, 3, 3))
    whole = np.random.default_rng(random.randrange(1000)).standard_normal((n + p, n + m))
    a = 0.45 * whole[:n, :n] / abs(np.linalg.eigvals(whole[:n, :n])).max() - np.eye(n) / 2
    b, c, d = whole[:n, n:], whole[n:, :n], whole[n:, n:] * random.randint(0, 1)
    units = np.array([2.0 ** random.randint(-20, 20) for _ in range(n)]) * 2.0 ** random.randint(
        -99, 99
    )
    return (a, b, c, d), (a * units / units[:, None], b / units[:, None], c * units, d)


def result_of(function, *arguments, **keywords):
    outcome = observe(function, *arguments, **keywords)
    assert (outcome.error, outcome.warnings) == (None, [])
    return outcome.result


@for_examples(60)
def test_peak_lies_between_the_hankel_bounds(random):
    dico, ((a, b, c, d), scaled) = random.choice("CD"), system(random)
    values = lyapkit.hankel_singular_values(a, b, c, discrete=dico == "D")
    norm = result_of(lyapkit.hinfnorm, *scaled, discrete=dico == "D")
    assert values[0] * (1 - 1e-9) <= norm <= (np.linalg.norm(d, 2) + 2 * values.sum()) * (1 + 1e-9)
    assert result_of(lyapkit.linfnorm, a, b, c, d, discrete=dico == "D")[0] == pytest.approx(
        norm, rel=1e-8
    )
    sizes = *b.shape, len(c)
    assert result_of(slycot.ab13dd, dico, *"IND", *sizes, a, None, b, c, d)[0] == pytest.approx(
        norm, rel=1e-8
    )
    h2 = result_of(slycot.ab13bd, dico, "L", *sizes, *scaled[:3], 0 * d)
    assert h2 == pytest.approx(lyapkit.h2norm(a, b, c, discrete=dico == "D"), rel=1e-8)


@for_examples(60)
def test_reduced_models_keep_their_bound(random):
    dico, ((a, b, c, d), scaled) = random.choice("CD"), system(random)
    r, given = random.randrange(len(a)), (dico, "B", "N", *b.shape, len(c), *scaled[:3])
    reduced = result_of(lyapkit.balanced_truncation, *scaled, order=r, discrete=dico == "D")
    points = np.exp(1j * np.linspace(0, 3, 7)) if dico == "D" else 1j * np.linspace(0, 3, 7)
    for ar, br, cr, dr in (
        reduced[:4],
        (*result_of(slycot.ab09ad, *given, nr=r)[1:4], d),
        (*result_of(slycot.ab09md, *given, nr=r)[1:4], d),
        result_of(slycot.ab09nd, *given, d, nr=r)[1:5],
    ):
        shifted = points[:, None, None] * np.eye(len(a) + r) - block_diag(a, ar)
        errors = np.hstack([c, -cr]) @ np.linalg.solve(shifted, np.vstack([b, br])[None]) + d - dr
        assert (
            np.linalg.norm(errors, 2, axis=(1, 2)).max() <= reduced.error_bound * (1 + 1e-7) + 1e-12
        )
