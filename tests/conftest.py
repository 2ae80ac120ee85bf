"""Fixtures for the Fortran builds, and for the modes that most tests run in."""

import ctypes

import pytest

pytest.register_assert_rewrite("support")

from support import libraries  # noqa: E402


@pytest.fixture
def ours(capfd):
    """Our Fortran. The test fails if anything prints, as OpenBLAS does on a bad call."""
    yield libraries.OURS
    ctypes.CDLL(None).fflush(None)
    assert tuple(capfd.readouterr()) == ("", "")


@pytest.fixture
def slicot():
    """The current SLICOT."""
    return libraries.slycot_build()


@pytest.fixture(params=[libraries.slycot_build, libraries.system_build], ids=["slycot", "system"])
def reference(request):
    """Each build of SLICOT in turn."""
    return request.param()


@pytest.fixture(params=["C", "D"], ids=["continuous", "discrete"])
def dico(request):
    return request.param


@pytest.fixture(params=["N", "F"], ids=["full", "factored"])
def fact(request):
    return request.param


@pytest.fixture(params=["N", "T"], ids=["plain", "transposed"])
def trans(request):
    return request.param
