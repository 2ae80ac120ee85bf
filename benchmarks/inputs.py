"""The benchmark's matrices, generated once and kept under build/."""

from collections.abc import Callable
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.float64]

BENCH_DIR = Path(__file__).resolve().parents[1] / "build" / "bench"


def _gaussian(n: int, stream: int) -> Matrix:
    return np.random.default_rng([stream, n]).standard_normal((n, n))


def _g(n: int) -> Matrix:
    return _gaussian(n, stream=0) / np.sqrt(n)


@lru_cache(maxsize=1)
def _schur_of_g(n: int) -> tuple[Matrix, Matrix]:
    # Imported here, so that SciPy's BLAS is never loaded into a timed process.
    from scipy.linalg import schur

    return schur(_g(n))


def _c(n: int) -> Matrix:
    b = load("B", n)
    return b.T @ b


# A shift or a scaling keeps the Schur vectors: one reduction serves both time domains.
_RECIPES: dict[str, Callable[[int], Matrix]] = {
    "A-continuous": lambda n: _g(n) - 2 * np.eye(n),
    "A-discrete": lambda n: _g(n) / 2.2,
    "S-continuous": lambda n: _schur_of_g(n)[0] - 2 * np.eye(n),
    "S-discrete": lambda n: _schur_of_g(n)[0] / 2.2,
    "Q": lambda n: _schur_of_g(n)[1],
    "B": lambda n: _gaussian(n, stream=1),
    "C": _c,
    "I": np.eye,
}


def ensure_cached(name: str, n: int) -> Path:
    """Return the matrix's file, writing it first if it is missing."""
    path = BENCH_DIR / "inputs" / f"{name}-{n}.npy"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(".partial.npy")
        np.save(partial, np.asfortranarray(_RECIPES[name](n)))
        partial.replace(path)
    return path


def load(name: str, n: int) -> Matrix:
    """Return a new Fortran-ordered array, which the caller may overwrite."""
    return np.load(ensure_cached(name, n))
