"""Reads a state-space model from a .mat file, as users save them. Needs SciPy."""

from pathlib import Path
from typing import Any

import numpy as np
import scipy.io


def _variables(path: Path) -> dict[str, Any]:
    """Those of the file, and the fields of any struct among them."""
    with path.open("rb") as file:
        try:
            stored = scipy.io.loadmat(file)
        except Exception as error:  # SciPy's reader fails in many ways on other formats
            raise ValueError(
                f"{path} cannot be read ({error}). In MATLAB or Octave, save it with -v7"
            ) from None
    found = {name: value for name, value in stored.items() if not name.startswith("__")}
    for value in list(found.values()):
        if value.dtype.names and value.size == 1:
            found = {name: value[name].item() for name in value.dtype.names} | found
    return found


def load(path: Path) -> tuple[dict[str, Any], float | None]:
    """A, B and C, and D and E if they are there; and the sampling time, if there is one."""
    found = _variables(path)
    # A name in capitals wins over the same in lower case. MATLAB writes an absent matrix as [].
    named = {
        name.upper(): found[name]
        for name in sorted(found, reverse=True)
        if all(np.shape(found[name]))
    }
    if absent := [name for name in "ABC" if name not in named]:
        held = ", ".join(sorted(found)) or "nothing"
        raise ValueError(f"{path} has no variable {' or '.join(absent)}; it holds {held}")
    step = named.get("TS", named.get("DT"))
    if step is not None and np.size(step) != 1:
        raise ValueError(f"the sampling time in {path} must be one number")
    return {
        name: named[name] for name in "ABCDE" if name in named
    }, None if step is None else float(step.item())
