"""A pytest plugin that runs SciPy's own matrix-equation tests on `lyapkit.scipy`."""

import functools

import pytest
import scipy.linalg

import lyapkit.scipy

CLASSES = ("TestSolveLyapunov", "TestSolveSylvester")
CLASSES += ("TestSolveContinuousAre", "TestSolveDiscreteAre", "TestSolveCommonAre")
FUNCTIONS = ("test_sylvester", "test_are", "test_solve_generalized_continuous_are")
FUNCTIONS += ("test_solve_generalized_discrete_are",)
called = set()


def recording(function):
    @functools.wraps(function)
    def wrapper(*args, **kwargs):
        called.add(function.__name__)
        return function(*args, **kwargs)

    return wrapper


# The test modules bind these names when they are imported.
STAND_INS = {name: recording(getattr(lyapkit.scipy, name)) for name in lyapkit.scipy.__all__}
vars(scipy.linalg).update(STAND_INS)


def concerns_us(item):
    if item.cls and item.cls.__name__ in CLASSES:
        return True
    if item.originalname == "test_two_generic_matrix_inputs":
        return item.callspec.params["fun_n_out"][0] in STAND_INS.values()
    return item.originalname in FUNCTIONS


def pytest_collection_modifyitems(items):
    items[:] = filter(concerns_us, items)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    called.clear()
    result = yield
    assert called, "the test passed without calling lyapkit"
    item.user_properties.extend(("called", name) for name in called)
    return result
