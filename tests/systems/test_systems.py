"""Gramians, Hankel singular values and the H2 norm."""

import re

import control
import numpy as np
import pytest
import scipy.linalg
import scipy.signal
import scipy.sparse
from numpy.testing import assert_allclose

import lyapkit
from everyday import references
from everyday.models import Model, iir_filter
from support.models import model_file
from support.oracles import kronecker_solution
from support.pencils import stable_pencil


@pytest.mark.parametrize("name", ["build", "pde", "CDplayer", "heat-cont", "heat-disc", "iss"])
def test_published_values_from_the_files_as_they_are(name):
    model = model_file(name)
    computed = lyapkit.hankel_singular_values(
        model["A"], model["B"], model["C"], E=model.get("E"), discrete=name == "heat-disc"
    )
    published = model["hsv"].toarray() if scipy.sparse.issparse(model["hsv"]) else model["hsv"]
    assert abs(computed - published.ravel()).max() <= 1e-10 * published.max()


@pytest.mark.parametrize("unit", [0, 1j])
def test_against_a_kronecker_solve(dico, unit):
    a, e = stable_pencil(5, dico)
    rng = np.random.default_rng(0)
    b, c = rng.standard_normal((5, 2)), rng.standard_normal((3, 5)) + unit * np.arange(5)
    p = kronecker_solution(a, -b @ b.T, e=e, dico=dico, trans="T")
    q = kronecker_solution(a, -c.conj().T @ c, e=e, dico=dico)
    options = {"E": e, "discrete": dico == "D"}
    for computed, exact in zip(lyapkit.gramians(a, b, c, **options), (p, q), strict=True):
        assert np.array_equal(computed, computed.conj().T)
        assert_allclose(computed, exact, atol=1e-12 * abs(exact).max())
    squares = np.sort(np.linalg.eigvals(p @ e.T @ q @ e).real)[::-1]
    assert_allclose(lyapkit.hankel_singular_values(a, b, c, **options) ** 2, squares, rtol=1e-7)
    energy = np.trace(c @ p @ c.conj().T).real
    assert lyapkit.h2norm(a, b, c, 0, **options) ** 2 == pytest.approx(energy, rel=1e-12)
    with_d = lyapkit.h2norm(a, b, c, np.ones((3, 2)), **options)
    assert with_d**2 == pytest.approx(energy + 6 if dico == "D" else np.inf, rel=1e-12)


@pytest.mark.parametrize("library", ["control", "scipy"])
def test_state_space_objects_bring_their_time_base(library):
    make = control.ss if library == "control" else scipy.signal.StateSpace
    continuous, discrete = make(-0.6, 1, 2, 0), make(-0.6, 1, 2, 6, dt=0.1)
    assert lyapkit.h2norm(continuous) == pytest.approx(2 / np.sqrt(1.2))
    assert lyapkit.h2norm(discrete) == pytest.approx(6.5)
    assert lyapkit.hankel_singular_values(discrete) == pytest.approx(2 / 0.64)
    assert lyapkit.gramians(discrete, discrete=True)[0] == pytest.approx(1 / 0.64)
    with pytest.raises(ValueError, match="contradicts"):
        lyapkit.gramians(continuous, discrete=True)
    with pytest.raises(ValueError, match="must not be given"):
        lyapkit.gramians(continuous, 1, 1)


def test_incomplete_systems():
    with pytest.raises(ValueError, match="B and C must be given"):
        lyapkit.gramians(-1)
    with pytest.raises(ValueError, match="D must be 1x1"):
        lyapkit.h2norm(-1, 1, 1, np.eye(2))


@pytest.mark.parametrize(("a", "b"), [(-1e100, 1e-300), (-1e-100, 1e300)])
def test_factors_may_be_out_of_range_where_the_result_is_not(a, b):
    assert lyapkit.h2norm(a, b, 1 / b) == pytest.approx((-2 * a) ** -0.5, rel=1e-14, abs=0)
    assert lyapkit.hankel_singular_values(a, b, 1 / b) == pytest.approx(-0.5 / a, rel=1e-14, abs=0)


@pytest.mark.unsanitized("its time goes into the reference")
def test_a_warning_tells_the_digits_beyond_the_last_resort():
    model = iir_filter("butter", 65, 0.549)
    with pytest.warns(lyapkit.IllConditionedWarning, match=r"about \d correct") as caught:
        values = lyapkit.hankel_singular_values(model.a, model.b, model.c, discrete=True)
    digits = int(re.search(r"about (\d)", str(caught[0].message))[1])
    error = references.relative_error(values, references.solve(model)["hsv"])
    assert abs(digits + np.log10(error)) <= 2


@pytest.mark.unsanitized("its time goes into the references")
@pytest.mark.parametrize("seed", [4, 27, 86, 92, 119])
def test_the_norm_of_a_difference_that_nearly_cancels(seed):
    """The terms of C P Cᴴ are 1e24 times their sum, so twice the precision leaves it 7 digits."""
    rng = np.random.default_rng(seed)
    a, (b, c) = rng.standard_normal((3, 3)) - 3 * np.eye(3), rng.standard_normal((2, 3))
    both = scipy.linalg.block_diag(a, a.T * (1 + 1e-12))
    model = Model("", both, np.hstack([b, c])[:, None], np.hstack([c, -b])[None])
    exact = references.solve(model, bits=800)["h2"]
    assert lyapkit.h2norm(model.a, model.b, model.c) == pytest.approx(exact, rel=1e-8, abs=0)
