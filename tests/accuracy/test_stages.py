"""Each stage goes on from the Schur form that exists, so an ordinary plant is reduced once."""

from contextlib import contextmanager

import numpy as np
import pytest

import lyapkit
from everyday import models, references
from everyday.models import Model
from lyapkit import _core, slycot
from support.models import missing_model


@contextmanager
def reductions(count):
    before = _core.count_reductions()
    yield
    assert _core.count_reductions() - before <= count


def api_calls(model):
    a, b, c, discrete = model.a, model.b, model.c, model.discrete
    yield lambda: (lyapkit.dlyap if discrete else lyapkit.lyap)(a, model.q)
    yield lambda: (lyapkit.dlyapchol if discrete else lyapkit.lyapchol)(a, b)
    for function in lyapkit.h2norm, lyapkit.hankel_singular_values, lyapkit.hinfnorm:
        yield lambda function=function: function(a, b, c, discrete=discrete)
    yield lambda: lyapkit.balanced_truncation(a, b, c, order=1, discrete=discrete)


def drop_in_calls(model):
    a, b, c, dico = model.a, model.b, model.c, "D" if model.discrete else "C"
    sizes = *b.shape, len(c)
    yield lambda: slycot.sb03md57(a, C=-model.q, dico=dico, trana="T")
    yield lambda: slycot.sb03od(*b.shape, a.T.copy(), None, b.T, dico)
    yield lambda: slycot.ab09ad(dico, "B", "N", *sizes, a, b, c, nr=1)
    yield lambda: slycot.ab13bd(dico, "H", *sizes, a, b, c, np.zeros((len(c), b.shape[1])))


@pytest.fixture(scope="module")
def plants():
    for path in models.BENCHMARK_FILES:
        if not path.is_file():
            missing_model(path)
    return [plant for plant in models.benchmark_plants() if not plant.discrete]


def test_the_count_sees_each_reduction():
    a = np.random.default_rng(0).standard_normal((5, 5)) - 5 * np.eye(5)
    before = _core.count_reductions()
    lyapkit.lyap(a, np.eye(5))
    slycot.sb03md57(a, C=np.eye(5))
    assert _core.count_reductions() - before == 2


# The condition number of tline is 1e13. The unbalanced Schur form leaves the factors of CM2 and
# CM3 with errors near 1e-8.
@pytest.mark.own_fortran("an installed SLICOT's reductions are not counted")
@pytest.mark.unsanitized("the plants are large")
@pytest.mark.filterwarnings("ignore:.*(order|equal)")
@pytest.mark.parametrize(
    ("calls", "left_out"), [(api_calls, {"tline"}), (drop_in_calls, {"tline", "CM2", "CM3"})]
)
def test_real_plants_are_reduced_once(plants, calls, left_out):
    again = []
    for plant in (plant for plant in plants if plant.name not in left_out):
        for k, call in enumerate(calls(plant)):
            before = _core.count_reductions()
            call()
            if _core.count_reductions() - before > 1:
                again.append((plant.name, k))
    # A plant whose error is near a threshold can cross it on another processor.
    assert len(again) <= len(plants) // 25, again
    assert not {"build", "beam", "JE1", "iss"} & {name for name, _ in again}


def stiff_springs(discrete, with_e):
    """Positions and velocities differ in size, and the damping is light, which fails the screen."""
    model = models.springs(5, 300.0, 1e-2, with_e)
    if not discrete:
        return model
    e, step = np.eye(10) if model.e is None else model.e, 1e-3
    a, e = e + step / 2 * model.a, e - step / 2 * model.a
    if with_e:
        return Model("", a, model.b, model.c, e, True)
    return Model("", np.linalg.solve(e, a), model.b, model.c, None, True)


@pytest.mark.own_fortran("only our routines' results are measured")
@pytest.mark.parametrize("trans", "NT")
@pytest.mark.parametrize("with_e", [False, True])
def test_the_drop_in_refines_x_on_its_own_form(dico, trans, with_e):
    model = stiff_springs(dico == "D", with_e)
    a, e = (x if x is None or trans == "T" else x.T for x in (model.a, model.e))
    with reductions(1):
        if with_e:
            x = slycot.sg03ad(dico, "X", "N", trans, "L", 10, a, e, None, None, -model.q)[4]
        else:
            x = slycot.sb03md57(a, C=-model.q, dico=dico, trana=trans)[2]
    assert references.relative_error(x, references.solve(model)["x"]) < 1e-14


@pytest.mark.own_fortran("only our routines' results are measured")
@pytest.mark.parametrize("trans", "NT")
@pytest.mark.parametrize("with_e", [False, True])
def test_the_drop_in_measures_a_factor_on_its_own_form(dico, trans, with_e):
    model = stiff_springs(dico == "D", with_e)
    a, e, b = (x if x is None or trans == "T" else x.T.copy() for x in (model.a, model.e, model.b))
    with reductions(1):
        if with_e:
            u = slycot.sg03bd(10, 1, a, e, None, None, b, dico, trans=trans)[0]
        else:
            u = slycot.sb03od(10, 1, a, None, b, dico, trans=trans)[0]
    x = u @ u.T if trans == "T" else u.T @ u
    assert references.relative_error(x, references.solve(model)["p"]) < 1e-9
