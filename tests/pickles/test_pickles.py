"""What an earlier release has pickled still loads and works.

Commit 65b148e wrote version 1. Commit 1ab4c92 wrote version 2, which has all of its entries.
"""

import pickle
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lyapkit
from lyapkit.slycot import exceptions
from support.oracles import kronecker_solution
from support.residuals import relative_difference, spectrum_distance

A = np.array([[-3.0, 1, 0], [-2, -1, 1], [0, 2, -4]])
E = np.array([[2.0, 1, 0], [0, 3, 1], [1, 0, 4]])
UNITS, ONES = np.exp2([[0], [20], [-20]]), np.ones((3, 1))


def load(version, again=False):
    objects = pickle.loads(Path(__file__).with_name(f"version-{version}.pickle").read_bytes())
    return pickle.loads(pickle.dumps(objects)) if again else objects


@pytest.fixture(scope="module", params=[False, True], ids=["as stored", "pickled again"])
def again(request):
    return request.param


@pytest.fixture(scope="module", params=[1, 2])
def stored(request, again):
    return load(request.param, again)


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


@pytest.mark.parametrize(
    ("name", "e"),
    [("divided pencil", E), ("QZ pencil", np.array([[1, 1, 0], [1, 1 + 2**-20, 0], [0, 0, 1]]))],
)
def test_both_forms_of_a_pencil(again, name, e):
    factorization = load(2, again)[name]
    exact = kronecker_solution(A.T, -ONES @ ONES.T, e=e.T, dico="C")
    r = factorization.cholesky(ONES)
    for x in factorization.solve(ONES @ ONES.T), r.T @ r:
        assert relative_difference(x, exact) < 1e-8
    eigenvalues = np.linalg.eigvals(np.linalg.solve(e, A))
    assert_allclose(np.sort(factorization.eigenvalues), np.sort(eigenvalues), rtol=1e-8)


def test_a_riccati_solution(again):
    solution = load(2, again)["riccati"]
    assert type(solution) is lyapkit.RiccatiSolution
    assert_allclose(solution.X, [[2, 1], [1, 2]])
    assert_allclose(solution.eigenvalues, [-1, -1])
    assert_allclose(solution.gain, [[1, 2]])


def test_a_reduced_model(again):
    model = load(2, again)["reduced"]
    assert type(model) is lyapkit.ReducedModel
    assert_allclose(np.ravel(model[:4]), [0.5, 3**0.5, 3**0.5, 2])
    assert_allclose(model.hankel_singular_values, [4, 0])
    assert (model.error_bound, model.dt) == (0, 0.1)


@pytest.mark.parametrize("name", ["sb02md", "sb02mt", "sb02od", "sg02ad"])
def test_a_riccati_routine(name):
    data = f"clyapkit.slycot._riccati\n{name}\n.".encode()
    assert pickle.loads(data) is getattr(lyapkit.slycot, name)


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


@pytest.mark.parametrize(("version", "text"), [(1, "nearly singular"), (2, "no correct digit")])
def test_a_warning_of_lost_digits(again, version, text):
    warning = load(version, again)["ill conditioned"]
    assert isinstance(warning, lyapkit.IllConditionedWarning)
    assert text in str(warning)


def test_a_riccati_equation_without_a_solution(again):
    error = load(2, again)["no solution"]
    assert type(error) is lyapkit.NoSolutionError
    assert "cannot be stabilized" in str(error)
    assert (error.eigenvalues, error.index) == ((2,), ())


@pytest.mark.parametrize("reader_has_slycot", [False, True])
@pytest.mark.parametrize("prefix", ["", "joint "], ids=["written without slycot", "with slycot"])
@pytest.mark.parametrize(
    ("name", "slycots", "others", "attributes"),
    [
        ("base error", ["SlycotError"], [], {"info": 7, "message": "failed"}),
        ("base warning", ["SlycotWarning"], [], {"iwarn": 1, "info": 0, "message": "noted"}),
        ("parameter", ["SlycotParameterError"], [ValueError], {"info": -1}),
        ("arithmetic", ["SlycotArithmeticError"], [ArithmeticError], {"info": 2}),
        ("result", ["SlycotResultWarning"], [], {"iwarn": None, "info": 2}),
        ("singular warning", ["SlycotResultWarning", "SlycotError"], [], {"info": 2}),
        ("patched", ["SlycotResultWarning", "SlycotArithmeticError"], [], {"info": 2}),
        ("patched unsolvable", ["SlycotArithmeticError"], [np.linalg.LinAlgError], {"info": 5}),
        (
            "patched inaccurate",
            ["SlycotResultWarning"],
            [lyapkit.IllConditionedWarning],
            {"info": 1},
        ),
    ],
)
def test_slycots_classes(
    monkeypatch, again, reader_has_slycot, prefix, name, slycots, others, attributes
):
    """What was an instance of slycot's own classes is one again, where slycot is imported."""
    modules = [exceptions]
    if reader_has_slycot:
        theirs = pytest.importorskip("slycot.exceptions")
        modules += [theirs] if prefix else []
    else:
        monkeypatch.delitem(sys.modules, "slycot.exceptions", raising=False)
    signal = load(2, again)[prefix + name]
    for kind in others + [getattr(module, each) for module in modules for each in slycots]:
        assert isinstance(signal, kind)
    assert str(signal).strip() == signal.message
    assert attributes.items() <= vars(signal).items()


def test_a_factorization_is_not_reduced_again_when_it_loads(monkeypatch):
    data = pickle.dumps(lyapkit.factorize(A))
    monkeypatch.delattr(lyapkit._core, "reduce_form")
    np.testing.assert_array_equal(pickle.loads(data).solve(E), lyapkit.lyap(A, E))
