"""Gramians and Hankel singular values of real models."""

import numpy as np
import pytest
import scipy.linalg

from support.models import REAL_MODELS, load_model, penzl_fom
from support.residuals import (
    factor_residual,
    gram,
    lyapunov_residual,
    op,
    relative_difference,
    residual_limit,
)


@pytest.mark.parametrize("name", REAL_MODELS)
def test_hankel_singular_values_are_the_published_ones(ours, name):
    a, b, c, dico, published = load_model(name)
    reach = ours.sb03od(a, b, dico=dico, trans="T")
    observe = ours.sb03od(reach.schur, c, reach.vectors, dico=dico, fact="F")
    assert (reach.info, reach.scale) == (observe.info, observe.scale) == (0, 1.0)
    computed = scipy.linalg.svdvals(observe.solution @ reach.solution)
    assert np.abs(computed - published).max() <= 1e-10 * published[0]


@pytest.mark.parametrize("name", REAL_MODELS)
def test_residuals_are_as_small_as_slicots(ours, slicot, name, trans):
    model = load_model(name)
    b = model.c if trans == "N" else model.b
    equation = {"dico": model.dico, "trans": trans}
    for routine, rhs, residual in (
        ("sb03md", -op(b, trans).T @ op(b, trans), lyapunov_residual),
        ("sb03od", b, factor_residual),
    ):
        mine, theirs = (getattr(each, routine)(model.a, rhs, **equation) for each in (ours, slicot))
        assert (mine.info, mine.scale) == (theirs.info, theirs.scale) == (0, 1.0)
        limit = residual_limit(residual(model.a, theirs.solution, rhs, **equation))
        assert residual(model.a, mine.solution, rhs, **equation) <= limit


@pytest.mark.unsanitized("too slow at order 1006")
def test_penzl_fom_against_its_closed_form(ours, trans):
    a, b, c, dico, _ = penzl_fom()
    # A is normal, and in its eigenbasis the Gramian is a Cauchy matrix.
    values, pair_vectors = np.linalg.eig(op(a, trans)[:6, :6])
    values = np.concatenate([values, a.diagonal()[6:]])
    weights = np.concatenate([c[0, :6] @ pair_vectors, c[0, 6:]])
    exact = -np.outer(weights.conj(), weights) / np.add.outer(values.conj(), values)
    exact[:6] = pair_vectors @ exact[:6]
    exact[:, :6] = exact[:, :6] @ pair_vectors.conj().T

    modes = {"dico": dico, "fact": "F", "trans": trans}
    x = ours.sb03md(a, -b @ c, np.eye(len(a)), **modes).solution
    u = ours.sb03od(a, op(c, trans), np.eye(len(a)), **modes).solution
    assert relative_difference(x, exact.real) <= 1e-13
    assert relative_difference(gram(u, trans), exact.real) <= 1e-13
