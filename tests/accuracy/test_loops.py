"""A part of the loops that `./dev accuracy` judges, and the references that judge them."""

import math
from importlib.util import find_spec

import pytest

from everyday.rational import Rational
from support.availability import missing


@pytest.mark.own_fortran("the drop-in's checked solve is ours")
@pytest.mark.unsanitized("its time goes into the references")
def test_the_targets_are_met():
    if not find_spec("control"):
        missing("the clients are not installed: use ./dev test or ./dev quick")
    from everyday import loops

    found = loops.measures(loops.judge(loops.collection(count=4 * len(loops.EXPRESSIONS))))
    assert min(measure.among for measure in found) > 150
    assert [f"{m.name}: {outcome}" for m in found for outcome in m.failures] == []


def test_the_references():
    loop = Rational.of_polynomials([3], [1, -1], False)
    closed = loop / (1 + loop)
    assert (loop.h2, loop.peak, closed.peak) == (math.inf, 3, 1.5)
    assert (closed.h2, *closed.hankel_values) == pytest.approx((1.5, 0.75), rel=1e-15)
    plant = Rational.of_polynomials([0.5], [1, -0.5], True)
    controller = Rational.of_polynomials([1, -0.8], [1, -1], True)
    assert controller.peak == math.inf
    assert controller.feedback(plant).peak == pytest.approx(9 / 7, rel=1e-15)
    resonance = Rational.of_polynomials([1], [1, 0.25, 1], False)
    assert resonance.peak == pytest.approx(4 / math.sqrt(1 - 1 / 64), rel=1e-15)
