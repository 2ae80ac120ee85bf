"""The benchmark's matrices, generated once and kept under build/."""

import sys
from collections.abc import Callable
from functools import lru_cache, partial
from pathlib import Path
from types import ModuleType

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.float64] | NDArray[np.complex128]

ROOT = Path(__file__).resolve().parents[1]
BENCH_DIR = ROOT / "build" / "bench"

STACK_LENGTH = 20_000

# Order and time domain. All but FOM are read from files.
MODELS = {
    "build": (48, "C"),
    "pde": (84, "C"),
    "CDplayer": (120, "C"),
    "heat-cont": (200, "C"),
    "heat-disc": (200, "D"),
    "iss": (270, "C"),
    "FOM": (1006, "C"),
}


def _gaussian(n: int, stream: int) -> Matrix:
    return np.random.default_rng([stream, n]).standard_normal((n, n))


def _g(n: int, stream: int = 0) -> Matrix:
    return _gaussian(n, stream) / np.sqrt(n)


@lru_cache(maxsize=1)
def _schur_of_g(n: int) -> tuple[Matrix, Matrix]:
    # Imported here, so that SciPy's BLAS is never loaded into a timed process.
    from scipy.linalg import schur

    return schur(_g(n))


def _hessenberg_of_g(n: int) -> Matrix:
    from scipy.linalg import hessenberg

    return hessenberg(_g(n))


def _symmetric_part_of_g(n: int, stream: int = 0) -> Matrix:
    g = _g(n, stream)
    return (g + g.T) / 2


def _gram(name: str, n: int) -> Matrix:
    b = load(name, n)
    return b.conj().mT @ b


def _gaussian_stack(n: int, stream: int) -> Matrix:
    return np.random.default_rng([stream, n]).standard_normal((STACK_LENGTH, n, n))


def _g_stack(n: int) -> Matrix:
    """Each has spectral radius 1, which a small G can exceed by far."""
    g = _gaussian_stack(n, stream=0)
    return g / np.abs(np.linalg.eigvals(g)).max(axis=-1)[:, None, None]


def _modal(n: int) -> Matrix:
    """Lightly damped modes, as 2x2 blocks on the diagonal."""
    frequencies = np.linspace(1, 10, n // 2)
    return np.kron(np.diag(frequencies), [[-0.05, 1], [-1, -0.05]])


def _test_models() -> ModuleType:
    if str(ROOT / "tests") not in sys.path:
        sys.path.append(str(ROOT / "tests"))
    from support import models

    return models


def model_path(model: str) -> Path:
    return _test_models().MODEL_FOLDER / f"{model}.mat"


def missing_model_file(model: str) -> Path | None:
    """Return the file that the model needs, if that is absent."""
    path = model_path(model)
    return None if model == "FOM" or path.is_file() else path


def _of_model(model: str, attribute: str, _n: int) -> Matrix:
    models = _test_models()
    return getattr(models.penzl_fom() if model == "FOM" else models.load_model(model), attribute)


# A shift or a scaling keeps the Schur vectors: one reduction serves both time domains.
_RECIPES: dict[str, Callable[[int], Matrix]] = {
    "A-continuous": lambda n: _g(n) - 2 * np.eye(n),
    "A-discrete": lambda n: _g(n) / 2.2,
    "S-continuous": lambda n: _schur_of_g(n)[0] - 2 * np.eye(n),
    "S-discrete": lambda n: _schur_of_g(n)[0] / 2.2,
    "H-continuous": lambda n: _hessenberg_of_g(n) - 2 * np.eye(n),
    "H-discrete": lambda n: _hessenberg_of_g(n) / 2.2,
    "symmetric-continuous": lambda n: _symmetric_part_of_g(n) - 2 * np.eye(n),
    "symmetric-discrete": lambda n: _symmetric_part_of_g(n) / 2.2,
    "A2-continuous": lambda n: _g(n, stream=2) - 2 * np.eye(n),
    "A2-discrete": lambda n: _g(n, stream=2) / 2.2,
    "A10-continuous": lambda _: load("A2-continuous", 10),
    "A10-discrete": lambda _: load("A2-discrete", 10),
    "E": lambda n: np.eye(n) + 0.3 * _g(n, stream=2),
    "E-definite": lambda n: np.eye(n) + 0.3 * _symmetric_part_of_g(n, stream=2),
    "A-modal": _modal,
    "B5T": lambda n: load("B5", n).T,
    "C5-outputs": lambda n: _gaussian(n, stream=3)[:5],
    "plant-continuous": lambda n: _g(n) - np.eye(n) / 2,
    "plant-discrete": lambda n: 1.1 * _g(n),
    "inputs": lambda n: _g(n, stream=1)[:, : max(1, n // 4)],
    "tall": lambda n: np.random.default_rng(n).standard_normal((n, 10)),
    "wide": lambda n: load("tall", n).T,
    "Q": lambda n: _schur_of_g(n)[1],
    "B": lambda n: _gaussian(n, stream=1),
    "B5": lambda n: _gaussian(n, stream=1)[:5],
    "C": partial(_gram, "B"),
    "C5": partial(_gram, "B5"),
    "I": np.eye,
    "A-complex": lambda n: (_g(n) + 1j * _g(n, stream=2)) / np.sqrt(2) - 2 * np.eye(n),
    "B-complex": lambda n: _gaussian(n, stream=1) + 1j * _gaussian(n, stream=3),
    "C-complex": partial(_gram, "B-complex"),
    "A-stack-continuous": lambda n: _g_stack(n) - 1.2 * np.eye(n),
    "A-stack-discrete": lambda n: _g_stack(n) / 2.2,
    "B-stack": partial(_gaussian_stack, stream=1),
    "C-stack": partial(_gram, "B-stack"),
}
for _model in MODELS:
    _RECIPES[f"{_model}.A"] = partial(_of_model, _model, "a")
    _RECIPES[f"{_model}.B"] = partial(_of_model, _model, "c")  # the observability equation's B
    _RECIPES[f"{_model}.C"] = partial(_gram, f"{_model}.B")


def ensure_cached(name: str, n: int) -> Path:
    """Return the matrix's file, writing it first if it is missing."""
    path = BENCH_DIR / "inputs" / f"{name}-{n}.npy"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished = path.with_suffix(".partial.npy")
        array = _RECIPES[name](n)
        np.save(unfinished, np.asarray(array, order="F" if array.ndim == 2 else "C"))
        unfinished.replace(path)
    return path


def load(name: str, n: int) -> Matrix:
    """Return a new Fortran-ordered matrix or C-ordered stack, which the caller may overwrite."""
    return np.load(ensure_cached(name, n))
