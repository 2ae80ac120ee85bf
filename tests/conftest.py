"""Fixtures for the Fortran builds, and for the modes that most tests run in."""

import ctypes
import zlib
from collections import defaultdict

import pytest

pytest.register_assert_rewrite("support")

from lyapkit import _core  # noqa: E402
from support import libraries  # noqa: E402

# By the name of a file or of its folder.
MARKED = {
    "campaign": "more",
    "check": "more",
    "examples": "more",
    "low_rank": "more",
    "patching": "more",
    "properties": "more",
    "schur": "more",
    "test_accuracy.py": "more",
    "test_diagnose.py": "more",
    "test_everyday.py": "more",
    "test_factor_precision.py": "more",
    "test_interrupts.py": "more",
    "test_long_products.py": "more",
    "test_loops.py": "more",
    "test_memory.py": "more",
    "test_own_units.py": "more",
    "test_plants.py": "more",
    "test_process_survives.py": "more",
    "test_reduced_models.py": "more",
    "test_scale.py": "more",
    "test_scipy_suite.py": "more",
    "test_singular.py": "more",
    "test_stages.py": "more",
    "test_storage.py": "more",
    "test_structure.py": "more",
    "library": "installs",
    "packaging": "installs",
}
# ./dev test-autodiff names this folder, and has the frameworks.
collect_ignore = ["autodiff"]
IS_SANITIZED = hasattr(ctypes.CDLL(None), "__asan_init")


def pytest_addoption(parser):
    parser.addoption("--thin", type=int, default=1, help="run one in this many cases of each test")


def pytest_configure(config):
    config.addinivalue_line(
        "markers", "own_fortran(reason): cannot hold on a build with -Dslicot=system"
    )
    config.addinivalue_line("markers", "small_leaves: quick enough only on the debug build")
    config.addinivalue_line("markers", "unsanitized(reason): left out by ./dev test-debug")
    config.addinivalue_line("markers", "more: slow, and so left to ./dev test-more")
    config.addinivalue_line("markers", "installs: left to ./dev test-installs")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    cases = defaultdict(list)
    for item in items:
        cases[item.path, item.originalname].append(item)
        if marker := MARKED.get(item.path.name) or MARKED.get(item.path.parent.name):
            item.add_marker(marker)
    # A checksum mixes the parameters, where a stride would fall in step with one of them.
    kept = set()
    for own in cases.values():
        own.sort(key=lambda item: zlib.crc32(item.name.encode()))
        kept.update(own[:: config.getoption("thin")])
    items[:] = [item for item in items if item in kept]


def pytest_runtest_setup(item):
    if item.get_closest_marker("small_leaves") and _core.LEAF_SIZE > 8:
        pytest.skip("its order follows the leaf size, and ./dev test-debug runs it")
    if IS_SANITIZED and (marker := item.get_closest_marker("unsanitized")):
        pytest.skip(*marker.args)
    if not _core.USES_SYSTEM_SLICOT:
        return
    if marker := item.get_closest_marker("own_fortran"):
        pytest.skip(*marker.args)
    if "ours" in item.fixturenames or item.path.parent.name == "entries":
        pytest.skip("this build holds the system's SLICOT in place of our routines")


if IS_SANITIZED:

    @pytest.fixture
    def capfd(capsys):
        """A captured report of a failed check would be lost with the process."""
        return capsys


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
