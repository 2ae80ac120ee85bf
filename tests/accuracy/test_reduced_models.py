"""A part of the reduced models that `./dev accuracy` judges, and the judge itself."""

import numpy as np
import pytest

from everyday import models, plants
from everyday.calls import OURS
from everyday.judge import RIGHT, WRONG
from everyday.reductions import BROKEN, Trial, judge, measures
from support.models import missing_model

pytestmark = pytest.mark.unsanitized("its time goes into the references")


def missed(chosen):
    found = measures(judge(chosen, with_peers=False))
    assert found[0].among >= 6 * len(chosen)
    return [f"{m.name}: {outcome}" for m in found if not m.is_met for outcome in m.failures]


def test_plants_with_integrators():
    assert missed(list(plants.with_integrators())) == []


def test_real_plants():
    for path in models.BENCHMARK_FILES:
        if not path.is_file():
            missing_model(path)
    assert missed([plant for plant in plants.real_plants() if len(plant.model.a) <= 30]) == []


def test_the_judge_finds_a_wrong_model_and_a_false_bound():
    trial = Trial(next(plants.with_integrators()))
    right = trial.reduce()
    assert trial.judged(OURS, "no order", right, "").verdict == RIGHT
    assert (
        trial.judged(OURS, "no order", right._replace(C=right.C * 1.0000001), "").verdict == WRONG
    )
    values = right.hankel_singular_values
    cut = trial.reduce(order=np.isinf(values).sum())
    assert trial.judged(OURS, "order", cut._replace(error_bound=0.0), "").verdict == BROKEN
