"""What an earlier release has pickled still loads and works. Commit 65b148e wrote version 1."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import lyapkit
from lyapkit.slycot import exceptions
from support.oracles import kronecker_solution
from support.residuals import relative_difference, spectrum_distance

A = np.array([[-3.0, 1, 0], [-2, -1, 1], [0, 2, -4]])
E = np.array([[2.0, 1, 0], [0, 3, 1], [1, 0, 4]])
UNITS, ONES = np.exp2([[0], [20], [-20]]), np.ones((3, 1))


@pytest.fixture(scope="module", params=["as stored", "pickled again"])
def stored(request):
    objects = pickle.loads(Path(__file__).with_name("version-1.pickle").read_bytes())
    return objects if request.param == "as stored" else pickle.loads(pickle.dumps(objects))


@pytest.mark.parametrize(
    ("name", "a", "e", "dico", "d"),
    [
        ("plain", A, None, "C", ONES),
        ("balanced", A, None, "C", UNITS),
        ("discrete pencil", A / 4, E, "D", ONES),
        ("complex", A + 1j * np.eye(3), None, "C", ONES),
        ("with a complex form", A, None, "C", ONES),
    ],
)
def test_factorizations(stored, name, a, e, dico, d):
    factorization, b = stored[name], np.array([[1.0], [2], [-1]])
    exact = kronecker_solution(a.conj().T, -b @ b.T, e=None if e is None else e.T, dico=dico)
    r = factorization.cholesky(1j * d * b)
    for x in factorization.solve(d * b @ (d * b).T), r.conj().T @ r:
        assert relative_difference(x / d / d.T, exact) < 1e-13
    eigenvalues = np.linalg.eigvals(a if e is None else np.linalg.solve(e, a))
    assert spectrum_distance(factorization.eigenvalues, eigenvalues) < 1e-13
    assert factorization.separation() > 0


def test_an_empty_factorization(stored):
    assert stored["empty"].solve(np.zeros((0, 0))).shape == (0, 0)


def test_a_diagnosis(stored):
    assert type(stored["diagnosis"]) is lyapkit.Diagnosis
    assert stored["diagnosis"] == pytest.approx((1e-4, 4, 1, 2.1e-4), rel=1e-3)


@pytest.mark.parametrize(
    ("name", "kind", "text", "attributes"),
    [
        ("singular", lyapkit.SingularEquationError, "at index 1", {"index": (1,)}),
        ("unstable", lyapkit.UnstableError, "not stable", {"eigenvalues": (2,)}),
        ("ill conditioned", lyapkit.IllConditionedWarning, "nearly singular", {}),
        ("parameter", exceptions.SlycotParameterError, "dico", {"info": -1}),
        ("arithmetic", exceptions.SlycotArithmeticError, "singular", {"info": 2}),
        ("patched", exceptions.SlycotArithmeticError, "singular", {"info": 2}),
        ("result", exceptions.SlycotResultWarning, "not stable", {"info": 2}),
        ("singular warning", exceptions.SlycotError, "singular", {"info": 2}),
    ],
)
def test_exceptions(stored, name, kind, text, attributes):
    assert isinstance(stored[name], kind)
    assert text in str(stored[name])
    assert attributes.items() <= vars(stored[name]).items()


def test_a_factorization_is_not_reduced_again_when_it_loads(monkeypatch):
    data = pickle.dumps(lyapkit.factorize(A))
    monkeypatch.delattr(lyapkit._core, "reduce_form")
    np.testing.assert_array_equal(pickle.loads(data).solve(E), lyapkit.lyap(A, E))
