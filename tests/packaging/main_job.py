"""Import the modules named as arguments, check each one's answers, and report what is loaded.

It runs in a process of its own, and needs only NumPy and lyapkit.
"""

import ctypes
import importlib
import importlib.metadata
import json
import re
import sys
from pathlib import Path

# Before NumPy, so that the arguments decide the order.
for name in sys.argv[1:]:
    importlib.import_module(name)

import numpy as np  # noqa: E402

import lyapkit  # noqa: E402

N = 100
rng = np.random.default_rng(0)
# X = I solves A'X + XA = -B'B, since the symmetric part of A is -B'B / 2.
B = np.eye(N) + rng.standard_normal((N, N)) / N
SKEW = np.triu(rng.standard_normal((N, N)), 1)
A = SKEW - SKEW.T - B.T @ B / 2


def check_identity(x):
    np.testing.assert_allclose(x, np.eye(N), rtol=0, atol=1e-11)


def check_solvers(slycot):
    _, _, x, scale, *_ = slycot.sb03md57(A.copy(), C=-B.T @ B)
    check_identity(x / scale)
    u, scale, _ = slycot.sb03od(N, N, A.copy(), np.zeros((N, N)), B.copy(), "C")
    check_identity(u.T @ u / scale**2)


def check_openblas(package):
    library = ctypes.CDLL(str(Path(package.get_lib_dir(), "libscipy_openblas.so")))
    library.scipy_cblas_dasum.restype = ctypes.c_double
    assert library.scipy_cblas_dasum(3, (ctypes.c_double * 3)(1, -2, 4), 1) == 7


check_solvers(lyapkit.slycot)
check_identity(np.linalg.solve(A, A))
if "slycot" in sys.argv:
    check_solvers(sys.modules["slycot"])
if "scipy.linalg" in sys.argv:
    check_identity(sys.modules["scipy.linalg"].solve_continuous_lyapunov(A.T, -B.T @ B))
if "scipy_openblas32" in sys.argv:
    check_openblas(sys.modules["scipy_openblas32"])

maps = Path("/proc/self/maps").read_text()
numerical = r" (/(?:.*/)?lib[^/\n]*(?:blas|lapack|fortran|quadmath|slicot|mkl|gomp)[^/\n]*)$"
report = {
    "libraries": sorted(set(re.findall(numerical, maps, re.MULTILINE))),
    "distributions": sorted(
        {found.name for found in importlib.metadata.distributions()}
        - {"pip", "setuptools", "wheel", "packaging"}
    ),
    "numpy": np.__version__,
}
print(json.dumps(report))
