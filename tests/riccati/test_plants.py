"""The COMPleib plants, with weights of any size, against Newton's method in high precision."""

import numpy as np
import pytest

import lyapkit
from support.riccati import precise_solution, regulated_plants, relative_error

pytestmark = pytest.mark.unsanitized("nearly all of its time goes to the references")


@pytest.mark.parametrize(
    ("q", "r"), [(1e-12, 1), (1, 1e6), (1, 1), (1e6, 1), (1, 1e-12), (1e12, 1e12)]
)
def test_eight_digits_in_silence(q, r, dico):
    discrete, errors = dico == "D", {}
    for name, a, b in regulated_plants(discrete):
        weights = q * np.eye(len(a)), r * np.eye(b.shape[1])
        found = (lyapkit.dare if discrete else lyapkit.care)(a, b, *weights)
        x, gain = precise_solution(found.X, discrete, a, b, *weights)
        errors[name] = max(relative_error(found.X, x), relative_error(found.gain, gain))
    assert len(errors) == 85
    assert {name: error for name, error in errors.items() if not error < 1e-9} == {}
