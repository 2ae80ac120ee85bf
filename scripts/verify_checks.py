"""Fail unless the lyapkit that Python imports has every check of the debug build turned on.

usage: verify_checks.py LEAF_SIZE
"""

import ctypes
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from lyapkit import _core

ORDER = 40


def sb03md(a: NDArray[np.float64], work: NDArray[np.float64], misalignment: int = 0) -> None:
    """Call the Fortran with whatever A holds, as if it were of the right size."""
    n, length, info = (ctypes.byref(ctypes.c_int(value)) for value in (ORDER, work.size, 0))
    arrays = [a, np.eye(ORDER), np.eye(ORDER), *np.zeros((6, ORDER)), work]
    first, u, c, *rest = (array.ctypes.data for array in arrays)
    pointer = ctypes.c_void_p
    matrices = [pointer(first + misalignment), n, pointer(u), n, pointer(c), n]
    modes = b"C", b"X", b"F", b"N"
    routine = ctypes.CFUNCTYPE(None)(_core.routine_address("sb03md"))
    routine(*modes, n, *matrices, *map(pointer, rest), length, info, *[ctypes.c_size_t(1)] * 4)


def stops_with(report: bytes, fault: Callable[[], None]) -> bool:
    with tempfile.TemporaryFile() as errors:
        if (child := os.fork()) == 0:
            os.dup2(errors.fileno(), 2)
            fault()
            os._exit(0)
        status = os.waitpid(child, 0)[1]
        errors.seek(0)
        return status != 0 and report in errors.read()


def main(leaf_size: int) -> None:
    work = np.zeros(2 * ORDER**2)
    sb03md(-np.eye(ORDER), work)
    checks = {
        f"a leaf size of {leaf_size}": leaf_size == _core.LEAF_SIZE,
        "NaN in the workspace": np.isnan(work[-1]),
        # No argument can take a subscript out of bounds, so look for the message.
        "bounds checks": b"above upper bound" in Path(_core.__file__).read_bytes(),
        "AddressSanitizer": stops_with(
            b"heap-buffer-overflow", lambda: sb03md(np.zeros(ORDER**2 - 1), work)
        ),
        "UndefinedBehaviorSanitizer": stops_with(
            b"misaligned address", lambda: sb03md(np.zeros(ORDER**2 + 1), work, misalignment=1)
        ),
    }
    if missing := [name for name, is_on in checks.items() if not is_on]:
        sys.exit(f"{_core.__file__} lacks {', '.join(missing)}")
    print(f"This build has {', '.join(checks)}.")


if __name__ == "__main__":
    main(int(sys.argv[1]))
