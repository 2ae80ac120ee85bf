"""The same calls through slycot's Python functions and ours."""

import inspect

import numpy as np
import pytest
import slycot as theirs

from lyapkit import slycot
from support.problems import coefficient, input_matrix, symmetric
from support.residuals import EPS, gram, relative_difference, spectrum_distance

SIZES = [1, 2, 5, 37]


def copies(*arrays):
    return [None if array is None else np.array(array, order="C") for array in arrays]


@pytest.mark.parametrize("name", ["sb03md", "sb03md57", "sb03od"])
def test_signature(name):
    def parameters(module):
        found = inspect.signature(getattr(module, name)).parameters.values()
        return [(p.name, p.kind, p.default) for p in found]

    assert parameters(slycot) == parameters(theirs)
    assert getattr(slycot.synthesis, name) is getattr(slycot, name)


@pytest.mark.parametrize("n", SIZES)
@pytest.mark.parametrize("job", "XSB")
@pytest.mark.parametrize("trana", "NTC")
def test_sb03md57(n, dico, job, fact, trana):
    a = coefficient(n, dico, fact)
    arrays = a.given, a.vectors, symmetric(n)
    expected = theirs.sb03md57(*copies(*arrays), dico, job, fact, trana, 2 * n * n + 3 * n)
    results = slycot.sb03md57(*arrays, dico, job, fact, trana)
    assert [type(result) for result in results] == [type(result) for result in expected]

    s, u, x, scale, sep, ferr, w = results
    assert relative_difference(u @ s @ u.T, a.matrix) < 1e-13
    assert relative_difference(x, expected[2]) < 1e-12
    assert np.array_equal(x, x.T)
    assert scale == expected[3]
    # Each estimates a 1-norm, which depends on the Schur basis.
    assert expected[4] / (2 * n) <= sep <= expected[4] * 2 * n
    if job == "B":
        norm = np.linalg.norm(a.matrix) ** (1 if dico == "C" else 2)
        assert ferr == pytest.approx(EPS * norm / sep, rel=1e-12, abs=0)
    else:
        assert ferr == expected[5] == 0
    assert spectrum_distance(w, np.linalg.eigvals(a.matrix)) < 1e-12
    if fact == "N":
        assert spectrum_distance(w, expected[6]) < 1e-6


@pytest.mark.parametrize("stated_order", [5, 3])
def test_sb03md_is_deprecated_and_ignores_n(stated_order, dico, fact, trans):
    a = coefficient(5, dico, fact)
    arrays = symmetric(5), a.given, a.vectors
    with pytest.warns(DeprecationWarning, match="sb03md57"):
        expected = theirs.sb03md(stated_order, *copies(*arrays), dico, "X", fact, trans)
    with pytest.warns(DeprecationWarning, match="sb03md57") as caught:
        results = slycot.sb03md(stated_order, *arrays, dico, "X", fact, trans)
    assert [warning.filename for warning in caught] == [__file__]
    assert len(results) == len(expected)
    assert relative_difference(results[0], expected[0]) < 1e-12
    assert results[1:4] == expected[1:4]
    assert spectrum_distance(results[4], np.linalg.eigvals(a.matrix)) < 1e-12


@pytest.mark.parametrize(("n", "m"), [(1, 1), (2, 1), (5, 2), (5, 5), (37, 3), (37, 37)])
def test_sb03od(n, m, dico, fact, trans):
    a = coefficient(n, dico, fact)
    arrays = a.given, np.zeros((n, n)) if fact == "N" else a.vectors, input_matrix(n, n)
    expected = theirs.sb03od(n, m, *copies(*arrays), dico, fact, trans)
    u, scale, w = slycot.sb03od(n, m, *arrays, dico, fact, trans)
    assert relative_difference(gram(u, trans), gram(np.triu(expected[0]), trans)) < 1e-12
    assert not np.tril(u, -1).any()
    assert (u.diagonal() >= 0).all()
    assert type(scale) is float
    assert scale == expected[1]
    assert spectrum_distance(w, expected[2]) < 1e-6
    assert spectrum_distance(w, np.linalg.eigvals(a.matrix)) < 1e-12


@pytest.mark.parametrize(
    ("function", "mode"),
    [
        *[("sb03md57", mode) for mode in ("dico", "job", "fact", "trana")],
        *[("sb03od", mode) for mode in ("dico", "fact", "trans")],
    ],
)
@pytest.mark.parametrize("value", ["Q", ""])
def test_illegal_mode(function, mode, value):
    def call(module):
        a, identity = -np.eye(2), np.eye(2)
        arguments = (a,) if function == "sb03md57" else (2, 2, a, identity, identity)
        getattr(module, function)(*arguments, **{"dico": "C", mode: value})

    with pytest.raises(theirs.exceptions.SlycotParameterError) as expected:
        call(theirs)
    with pytest.raises(slycot.exceptions.SlycotParameterError, match=f"^{mode} must be") as caught:
        call(slycot)
    assert caught.value.info == expected.value.info


def test_separation_alone_hands_back_c_unread():
    c = np.array([[1.0, np.nan], [7.0, 3.0]])
    for module in (theirs, slycot):
        x = module.sb03md57(-np.eye(2), C=c, job="S")[2]
        np.testing.assert_array_equal(x, c)
        assert not np.shares_memory(x, c)


def test_missing_c_is_zero_and_none_is_a_default_mode():
    for module in (theirs, slycot):
        results = module.sb03md57(-np.eye(3), job=None, fact=None, trana=None)
        assert np.array_equal(results[2], np.zeros((3, 3)))
        assert results[3:6] == (1, 0, 0)
