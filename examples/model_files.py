"""Reads a state-space model from a .mat file, as users save them. Needs SciPy.

Such a file is often a whole workspace. A variable that may or may not belong to the model is never
guessed at: the caller names it in `use` or in `ignore`.
"""

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.io

Variables = dict[str, Any]


class ModelFile(NamedTuple):
    """A, B and C, and D and E if they are there; any sampling time; and their names in the file."""

    matrices: Variables
    step: float | None
    names: list[str]


def _read(path: Path) -> Variables:
    with path.open("rb") as file:
        try:
            stored = scipy.io.loadmat(file)
        except Exception as error:  # SciPy's reader fails in many ways on other formats
            raise ValueError(
                f"{path} cannot be read ({error}). In MATLAB or Octave, save it with -v7"
            ) from None
    return {name: value for name, value in stored.items() if not name.startswith("__")}


def _flattened(variables: Variables, ignore: Collection[str], prefix: str = "") -> Iterator[Any]:
    """Each full name with its value. A field is `plant.A`, or `plants(2).A` in an array."""
    for name, value in variables.items():
        # MATLAB writes an absent matrix as [].
        if prefix + name in ignore or not all(np.shape(value)):
            continue
        if not (fields := getattr(getattr(value, "dtype", None), "names", None)):
            yield prefix + name, value
            continue
        for k, struct in enumerate(value.ravel("F"), start=1):
            own = prefix + name + f"({k})" * (value.size > 1)
            if own not in ignore:
                yield from _flattened({key: struct[key] for key in fields}, ignore, own + ".")


def _find(found: Variables, prefix: str, letter: str) -> str | None:
    """A name in capitals wins over the same in lower case."""
    return next((prefix + x for x in (letter, letter.lower()) if prefix + x in found), None)


def _model_prefix(path: Path, found: Variables, use: Collection[str]) -> str:
    """That of the one struct that holds the model, or "" for the file's own variables."""
    prefixes = sorted({name[: name.rfind(".") + 1] for name in found})
    holders = [each for each in prefixes if all(_find(found, each, x) for x in "AB")]
    holders = [each for each in holders if each[:-1] in use] or holders
    if len(holders) > 1:
        places = [f"in the struct {each[:-1]}" if each else "outside any" for each in holders]
        raise ValueError(
            f"{path} holds more than one model: {' and '.join(places)}. Choose with "
            f"--use {holders[-1][:-1]}, or leave one out with --ignore {holders[-1][:-1]}"
        )
    return holders[0] if holders else ""


def _ambiguous(path: Path, name: str, meaning: str) -> ValueError:
    return ValueError(
        f"{path} has a variable {name}, which may or may not be the model's {meaning}. "
        f"Say which, with --use {name} or --ignore {name}"
    )


def _optional_name(
    path: Path, found: Variables, names: dict[str, str], letter: str, use: Collection[str]
) -> str | None:
    """D or E belongs to the model if it stands beside A, and is in the case of A, B or C."""
    prefix, cases = names["A"][:-1], {name[-1].isupper() for name in names.values()}
    suspects = [each + x for each in (prefix, "") for x in (letter, letter.lower())]
    suspects = [name for name in suspects if name in found]
    chosen = [name for name in suspects if name in use]
    chosen += [name for name in suspects if name[:-1] == prefix and name[-1].isupper() in cases]
    if suspects and not chosen:
        raise _ambiguous(path, suspects[0], letter)
    return chosen[0] if chosen else None


def _step_name(path: Path, found: Variables, prefix: str, use: Collection[str]) -> str | None:
    """Ts is MATLAB's name. Outside a struct, dt is as often the step of a simulation."""
    spellings = {each + x for each in (prefix.lower(), "") for x in ("ts", "dt")}
    suspects = sorted(name for name in found if name.lower() in spellings)
    chosen = [name for name in suspects if name in use]
    own = [name for name in suspects if name[:-2] == prefix]
    chosen = chosen or [name for name in own if prefix or name.lower() == "ts"]
    if suspects and not chosen:
        raise _ambiguous(path, suspects[0], "sampling time")
    for name in chosen:
        if np.size(found[name]) != 1 or found[name].dtype.kind not in "biuf":
            raise ValueError(f"the sampling time {name} in {path} must be one real number")
    for name in [] if not chosen or chosen[0] in use else own:
        if not np.array_equal(found[name], found[chosen[0]]):
            raise _ambiguous(path, name, f"sampling time, as {chosen[0]} differs from it")
    return chosen[0] if chosen else None


def load(
    path: Path, use: Collection[str] = (), ignore: Collection[str] = (), c_from_b: bool = False
) -> ModelFile:
    """The one model in the file. With `c_from_b`, its C is B'."""
    stored = _read(path)
    found = dict(_flattened(stored, ignore))
    held = ", ".join(sorted(everything := dict(_flattened(stored, ())))) or "nothing"
    for name in (*use, *ignore):
        if not any(
            each == name or each.startswith((f"{name}.", f"{name}(")) for each in everything
        ):
            raise ValueError(f"{path} has no variable {name}; it holds {held}")
    prefix = _model_prefix(path, found, use)
    names = {x: name for x in "ABC" if (name := _find(found, prefix, x))}
    if c_from_b and "C" in names:
        raise ValueError(f"{path} has its own C. For C = B', add --ignore {names['C']}")
    if absent := [x for x in ("AB" if c_from_b else "ABC") if x not in names]:
        advice = ". For C = B', as in circuit models, add --c-from-b" * (absent == ["C"])
        wanted = " or ".join(prefix + x for x in absent)
        raise ValueError(f"{path} has no variable {wanted}; it holds {held}{advice}")
    names |= {x: name for x in "DE" if (name := _optional_name(path, found, names, x, use))}
    matrices = {letter: found[name] for letter, name in names.items()}
    if c_from_b:
        matrices["C"] = matrices["B"].conj().T
    if (step := _step_name(path, found, prefix, use)) is None:
        return ModelFile(matrices, None, [*names.values()])
    return ModelFile(matrices, float(found[step].item()), [*names.values(), step])
