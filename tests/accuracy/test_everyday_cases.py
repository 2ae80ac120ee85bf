"""Models in companion form that were once refused, or wrong. A warning fails a test here."""

import math

import pytest

import lyapkit
from everyday import models
from everyday.references import reference, relative_error

pytestmark = pytest.mark.own_fortran("the last resort is ours")


@pytest.mark.parametrize(("n", "tau"), [(10, 50), (10, 40), (6, 20)])
def test_norm_of_repeated_lags(n, tau):
    model = models.lags(n, tau)
    norm = math.sqrt(math.comb(2 * n - 2, n - 1) / (2 ** (2 * n - 1) * tau))
    assert lyapkit.h2norm(model.a, model.b, model.c) == pytest.approx(norm, rel=1e-11, abs=0)


@pytest.mark.parametrize(
    ("n", "norm"), [(10, 0.01781949437776), (12, 0.01709604760553), (16, 0.0159869839151)]
)
def test_norm_with_poles_over_three_decades(n, norm):
    model = models.spaced_poles(n, -3, 0)
    assert lyapkit.h2norm(model.a, model.b, model.c) == pytest.approx(norm, rel=1e-8)


@pytest.mark.parametrize(
    ("design", "corner"),
    [(("butter", 8, 0.02), 4.696333044234408e17), (("cheby1", 10, 0.05), 4.283057443323815e19)],
)
def test_narrow_digital_filters(design, corner):
    model = models.iir_filter(*design)
    values, changes = reference(model)
    # Another machine may round the coefficients differently, which moves the corner this far.
    assert values["x"][0, 0] == pytest.approx(corner, rel=100 * changes["x"])
    assert relative_error(lyapkit.dlyap(model.a, model.q), values["x"]) <= 1e-8


def test_refinement_loses_nothing_on_a_slow_filter():
    model = models.iir_filter("cheby1", 12, 0.001, analog=True)
    default, refined = (
        relative_error(lyapkit.lyap(model.a, model.q, refine=refine), reference(model).values["x"])
        for refine in (False, True)
    )
    assert default <= 1e-8
    assert refined <= max(default, 1e-15)
