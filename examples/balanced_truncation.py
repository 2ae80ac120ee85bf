"""Reduce a model by balanced truncation, and plot its Hankel values and the error beside its bound.

The model is Ex' = Ax + Bu, y = Cx + Du, dense or sparse. Needs SciPy and Matplotlib.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
from gramians import penzl_fom
from matplotlib.figure import Figure
from model_files import load
from numpy.typing import NDArray
from scipy.sparse import csc_array, identity
from scipy.sparse.linalg import splu

import lyapkit

Model = dict[str, Any]
DEFAULT_CUTOFF = 1e-6
FREQUENCIES = 60


def response(model: Model, points: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """The transfer function at each point."""
    a, b, c = (csc_array(model[name], dtype=complex) for name in "ABC")
    e = csc_array(model.get("E", identity(a.shape[0])), dtype=complex)
    d = csc_array(model.get("D", [[0]]), dtype=complex).toarray()
    return np.array([c @ splu(z * e - a).solve(b.toarray()) + d for z in points])


def plot(model: Model, reduced: lyapkit.ReducedModel, path: Path) -> None:
    """Draw the values that are above rounding level, and the error near the reduced poles."""
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    values, order = reduced.hankel_singular_values, len(reduced.A)
    shown = values[values > np.finfo(float).eps * values[np.isfinite(values)].max(initial=0)]
    states = np.arange(1, len(shown) + 1)
    left.semilogy(states[:order], shown[:order], "o", markersize=4, label="kept")
    left.semilogy(states[order:], shown[order:], "x", markersize=4, label="truncated")
    left.set(xlabel="State", ylabel="Hankel singular value")
    left.legend()

    rates = abs(np.linalg.eigvals(reduced.A))
    rates = rates[rates > 0] if rates.any() else np.ones(1)
    span = (1e-3, np.pi) if reduced.dt else (rates.min() / 11, 11 * rates.max())
    w = np.geomspace(*span, FREQUENCIES)
    points = np.exp(1j * w) if reduced.dt else 1j * w
    full = response(model, points)
    errors = full - (response(reduced._asdict(), points) if order else reduced.D)
    right.loglog(w, np.linalg.norm(full, 2, axis=(1, 2)), label="gain")
    right.loglog(w, np.linalg.norm(errors, 2, axis=(1, 2)), label="error")
    right.axhline(reduced.error_bound, color="black", linestyle=":", label="error bound")
    right.set(xlabel=f"Frequency, rad/{'sample' if reduced.dt else 's'}")
    right.legend()
    figure.savefig(path)


def read(args: argparse.Namespace) -> tuple[Model, float | None]:
    """The model and the sampling time in its file. It prints what it has taken for them."""
    model, step = dict(zip("ABC", penzl_fom(), strict=True)), None
    if args.model:
        model, step, names = load(args.model, args.use, args.ignore, args.c_from_b)
        print(f"Read {', '.join(names)} from {args.model}" + ", with C = B'" * args.c_from_b)
    if args.discrete and step == 0:
        raise ValueError("--discrete contradicts the sampling time 0 in the file")
    if step or args.discrete:
        print(f"Discrete time, sampling time {f'{step:g}' if step and step > 0 else 'not known'}")
    else:
        print("Continuous time")
    return model, step


def reduce(args: argparse.Namespace) -> tuple[Model, lyapkit.ReducedModel, float | None]:
    """The model, the reduced one, and the sampling time in the file."""
    model, step = read(args)
    options = {
        "discrete": args.discrete or bool(step),
        "order": args.order,
        "tolerance": args.tolerance,
    }
    if args.order is None and args.tolerance is None:
        values = lyapkit.balanced_truncation(**model, **options).hankel_singular_values
        largest = values[np.isfinite(values)].max(initial=0)
        options["order"] = np.count_nonzero(values > DEFAULT_CUTOFF * largest)
    return model, lyapkit.balanced_truncation(**model, **options, match_dc=args.match_dc), step


def main() -> None:
    """Reduce the model that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("model", nargs="?", type=Path, help="a .mat file with A, B, C (default: Penzl's FOM)")
    add("--discrete", action="store_true", help="discrete time, though the file has no Ts")
    names: dict[str, Any] = {"action": "append", "default": [], "metavar": "NAME"}
    add("--use", **names, help="a struct or a variable that is the model's, where that is unclear")
    add("--ignore", **names, help="a struct or a variable that is not the model's")
    add("--c-from-b", action="store_true", help="take C = B', for a file that has no C")
    add("--order", type=int, help=f"default: keep values above {DEFAULT_CUTOFF:g} of the largest")
    add("--tolerance", type=float, help="in place of --order: a bound on the H-infinity error")
    add("--match-dc", action="store_true", help="keep the DC gain exact")
    add("--plot", type=Path, default=Path("hankel.png"), help="default: %(default)s")
    add("--save", type=Path, help="write the reduced model to this .mat file")
    args = parser.parse_args()
    for path in filter(None, (args.plot, args.save)):
        if not path.parent.is_dir():
            parser.error(f"the folder {path.parent} does not exist")

    try:
        model, reduced, step = reduce(args)
    except (OSError, ValueError, MemoryError) as error:
        parser.error(str(error))
    print(f"Order {model['A'].shape[0]} reduced to {len(reduced.A)}")
    print(f"Bound on the H-infinity error: {reduced.error_bound:.6e}")
    plot(model, reduced, args.plot)
    print(f"The plot is in {args.plot}")
    if args.save:
        # As in MATLAB, -1 is a sampling time that is not known.
        time_base = {"Ts": step or -1.0} if reduced.dt else {}
        scipy.io.savemat(args.save, dict(zip("ABCD", reduced, strict=False)) | time_base)


if __name__ == "__main__":
    main()
