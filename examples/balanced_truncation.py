"""Reduce a stable model by balanced truncation, and plot its Hankel singular values.

The model is Ex' = Ax + Bu, y = Cx + Du, real or complex. Needs SciPy and Matplotlib.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
from gramians import penzl_fom
from matplotlib.figure import Figure
from numpy.typing import NDArray

import lyapkit

Model = dict[str, Any]
DEFAULT_CUTOFF = 1e-6


def load(path: Path) -> Model:
    """Read A, B and C, and D and E if they are there. lyapkit takes them as they are stored."""
    with path.open("rb") as file:
        stored = scipy.io.loadmat(file, variable_names=list("ABCDE"))
    # MATLAB writes an absent matrix as [].
    model = {name: stored[name] for name in "ABCDE" if name in stored and all(stored[name].shape)}
    if absent := [name for name in "ABC" if name not in model]:
        raise ValueError(f"{path} has no variable {' or '.join(absent)}")
    return model


def truncate(model: Model, order: int | None, discrete: bool) -> tuple[Model, NDArray[np.float64]]:
    """Return the reduced model, whose E is I, and all the Hankel singular values."""
    a, b, c, e = model["A"], model["B"], model["C"], model.get("E")

    # One Schur form gives both factors: the Gramians are RᴴR and SᴴS.
    factorization = lyapkit.factorize(a, E=e, discrete=discrete)
    r_h = factorization.cholesky(b).conj().T
    s = factorization.cholesky(c, trans=True)
    u, hankel, v_h = np.linalg.svd(s @ (r_h if e is None else e @ r_h))

    if order is None:
        order = np.count_nonzero(hankel > DEFAULT_CUTOFF * hankel[0])
    rank = np.count_nonzero(hankel > len(hankel) * np.finfo(float).eps * hankel[0])
    if not 1 <= order <= rank:
        raise ValueError(f"the order must be from 1 to {rank}, the numerical rank, not {order}")

    weights = hankel[:order] ** -0.5
    left = (u[:, :order] * weights).conj().T @ s
    right = r_h @ (v_h[:order].conj().T * weights)
    reduced = {"A": left @ (a @ right), "B": left @ b, "C": c @ right}
    if "D" in model:
        reduced["D"] = model["D"]
    return reduced, hankel


def plot(hankel: NDArray[np.float64], order: int, path: Path) -> None:
    """Draw the values that are above rounding level."""
    shown = hankel[hankel > np.finfo(float).eps * hankel[0]]
    states = np.arange(1, len(shown) + 1)
    figure = Figure(layout="constrained")
    axes = figure.subplots()
    axes.semilogy(states[:order], shown[:order], "o", markersize=4, label="kept")
    axes.semilogy(states[order:], shown[order:], "x", markersize=4, label="truncated")
    axes.set(xlabel="State", ylabel="Hankel singular value")
    axes.legend()
    figure.savefig(path)


def main() -> None:
    """Reduce the model that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("model", nargs="?", type=Path, help="a .mat file with A, B, C (default: Penzl's FOM)")
    add("--discrete", action="store_true", help="the model is in discrete time")
    add("--order", type=int, help=f"default: keep values above {DEFAULT_CUTOFF:g} of the largest")
    add("--plot", type=Path, default=Path("hankel.png"), help="default: %(default)s")
    add("--save", type=Path, help="write the reduced model to this .mat file")
    args = parser.parse_args()

    try:
        model = load(args.model) if args.model else dict(zip("ABC", penzl_fom(), strict=True))
        reduced, hankel = truncate(model, args.order, args.discrete)
    except (OSError, ValueError, NotImplementedError, scipy.io.matlab.MatReadError) as error:
        parser.error(str(error))

    order = len(reduced["A"])
    print(f"Order {len(hankel)} reduced to {order}")
    print(f"Bound on the H-infinity error: {2 * hankel[order:].sum():.6e}")
    plot(hankel, order, args.plot)
    print(f"The plot is in {args.plot}")
    if args.save:
        scipy.io.savemat(args.save, reduced)


if __name__ == "__main__":
    main()
