"""State-space models: Penzl's FOM, and the benchmarks of Chahlaoui and Van Dooren (2002).

The benchmark files state no licence, so they stay outside the repository; see docs/testing.md.
"""

import os
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse

from support.availability import missing
from support.problems import pair_block

_BESIDE_THE_CHECKOUT = Path(__file__).resolve().parents[3] / "shared" / "models"
MODEL_FOLDER = Path(os.environ.get("LYAPKIT_MODELS", _BESIDE_THE_CHECKOUT))
REAL_MODELS = ["build", "pde", "CDplayer", "heat-cont", "heat-disc", "iss"]


class Model(NamedTuple):
    a: np.ndarray
    b: np.ndarray
    c: np.ndarray
    dico: str
    hsv: np.ndarray | None


def missing_model(path):
    if str(MODEL_FOLDER) == "none":
        pytest.skip("LYAPKIT_MODELS says that there are no model files")
    missing(f"{path} is absent; LYAPKIT_MODELS names its folder, or is 'none'")


def model_file(name):
    """The arrays of a benchmark file as stored: some sparse, integer-typed or big-endian."""
    path = MODEL_FOLDER / f"{name}.mat"
    if not path.is_file():
        missing_model(path)
    return scipy.io.loadmat(path, variable_names=["A", "B", "C", "E", "hsv"])


def load_model(name):
    """A real benchmark model in dense doubles, with any E divided out."""
    stored = model_file(name)
    a, b, c = (_dense(stored[key]) for key in "ABC")
    if "E" in stored:
        e = _dense(stored["E"])
        a, b = np.linalg.solve(e, a), np.linalg.solve(e, b)
    hsv = np.sort(_dense(stored["hsv"]).ravel())[::-1]
    return Model(a, b, c, "D" if name == "heat-disc" else "C", hsv)


def penzl_fom():
    pairs = [pair_block(-1.0, frequency) for frequency in (100.0, 200.0, 400.0)]
    a = scipy.linalg.block_diag(*pairs, np.diag(-np.arange(1.0, 1001)))
    b = np.concatenate([np.full(6, 10.0), np.ones(1000)])[:, None]
    return Model(a, b, b.T, "C", None)


def _dense(array):
    return (array.toarray() if scipy.sparse.issparse(array) else array).astype(float)
