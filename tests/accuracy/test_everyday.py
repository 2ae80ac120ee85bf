"""Eight digits or a warning, on a part of the collection that `./dev accuracy` judges in full."""

import pytest

from everyday import models
from everyday.calls import PATCHED, SOLVERS
from everyday.collection import FAMILIES, collection
from everyday.estimates import PROBLEMS, accepted
from everyday.judge import judge, measures
from support.availability import missing
from support.models import missing_model

# The references of larger models take seconds each.
_HIGHEST_ORDER = 16
_EVERY = 5


@pytest.fixture(scope="module")
def everyday():
    return collection()


def test_the_collection_is_large_and_varied(everyday):
    from_formulas = [model for model in everyday if "COMPleib" not in model.family]
    assert len(from_formulas) >= 500
    assert len({model.family for model in from_formulas}) == len(FAMILIES) - 1
    assert sum(len(model.a) > 64 for model in from_formulas) >= 5
    names = {model.name for model in from_formulas}
    assert len(names & {model.name for model in collection(seed=1)}) < 10


@pytest.mark.own_fortran("the drop-in's checked solve is ours")
@pytest.mark.unsanitized("its time goes into the references")
def test_the_targets_are_met(everyday):
    """In one test, so that parallel workers do not each compute the references."""
    part = [model for model in everyday if len(model.a) <= _HIGHEST_ORDER][::_EVERY]
    for result in PROBLEMS:
        first = accepted(part, result)
        assert len(first) > len(part) / 2
        # The tolerance is a tenth of the promise.
        assert max(each.shortfall for each in first) < 10
    missed = [measure for measure in measures(judge(part)) if not measure.is_met]
    lines = (f"{measure.name}: {outcome}" for measure in missed for outcome in measure.failures)
    if missed:
        pytest.fail("\n".join(lines), pytrace=False)


def test_nothing_was_left_out():
    if PATCHED not in SOLVERS:
        missing("the clients are not installed: use ./dev test or ./dev quick")
    if not models.COMPLEIB.is_file():
        missing_model(models.COMPLEIB)
