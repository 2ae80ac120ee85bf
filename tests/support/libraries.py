"""Our Fortran and the two reference builds of SLICOT."""

import ctypes
import ctypes.util
import functools
import importlib

from lyapkit import _core
from support.availability import missing
from support.fortran import Library

OURS = Library("lyapkit", _core.routine_address, strict=True)

LEAF_SIZE = _core.LEAF_SIZE
BLOCK_BOUNDARIES = [LEAF_SIZE * multiple for multiple in (1, 2, 4, 8)]
"""The orders above which the recursion gains a level or the panels widen."""


@functools.cache
def slycot_build():
    """The current SLICOT, as linked into slycot's extension module."""
    try:
        extension = importlib.import_module("slycot._wrapper")
    except ImportError:
        missing("slycot is not installed")
    return _reference("slycot", extension.__file__)


@functools.cache
def system_build():
    """Debian's SLICOT 5.0. Never give it an illegal argument: its XERBLA stops the process."""
    path = ctypes.util.find_library("slicot")
    if path is None:
        missing("the system's SLICOT is not installed (Debian: libslicot-dev)")
    return _reference("libslicot", path)


def _reference(name, path):
    library = ctypes.CDLL(path)

    def address_of(routine):
        return ctypes.cast(library[routine + "_"], ctypes.c_void_p).value

    return Library(name, address_of, strict=False)
