"""How each solver is called. A solver is imported only in the process that times it."""

import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from importlib import import_module
from types import ModuleType
from typing import Any, NamedTuple

import inputs
import numpy as np
from inputs import Matrix
from residuals import Solution


class Call(NamedTuple):
    """`run` is the timed part; `unpack` picks the solution out of what it returns."""

    run: Callable[[], Any]
    unpack: Callable[[Any], Solution]


Adapter = Callable[[ModuleType, dict[str, Matrix], dict[str, str]], Call]


@dataclass(frozen=True)
class Solver:
    """A module to import, and an adapter for each routine that it offers."""

    module: str
    adapters: dict[str, Adapter]
    python: str = sys.executable


def _with_n_rows(b: Matrix) -> Matrix:
    """SB03OD returns its factor in B's place, so the peers need room for n rows."""
    m, n = b.shape
    return b if m >= n else np.asfortranarray(np.pad(b, ((0, n - m), (0, 0))))


def _sb03md57(api: ModuleType, arrays: dict[str, Matrix], modes: dict[str, str]) -> Call:
    run = partial(api.sb03md57, **arrays, **modes)
    return Call(run, lambda out: Solution(matrix=out[2], scale=out[3], sep=out[4]))


def _sb03od(api: ModuleType, arrays: dict[str, Matrix], modes: dict[str, str]) -> Call:
    m, n = arrays["B"].shape
    run = partial(api.sb03od, n, m, **arrays | {"B": _with_n_rows(arrays["B"])}, **modes)
    return Call(run, lambda out: Solution(matrix=out[0], scale=out[1]))


def _ldwork(n: int) -> int:
    """slycot refuses its own default for the generalized routines."""
    return 2 * n * n + 8 * n + 16


def _sg03ad(api: ModuleType, arrays: dict[str, Matrix], modes: dict[str, str]) -> Call:
    n = len(arrays["A"])
    run = partial(
        api.sg03ad, modes["dico"], modes["job"], "N", "N", "U", n, **arrays, ldwork=_ldwork(n)
    )
    return Call(run, lambda out: Solution(matrix=out[4], scale=out[5], sep=out[6]))


def _sg03bd(api: ModuleType, arrays: dict[str, Matrix], modes: dict[str, str]) -> Call:
    m, n = arrays["B"].shape
    run = partial(api.sg03bd, n, m, **arrays, **modes, ldwork=_ldwork(n))
    return Call(run, lambda out: Solution(matrix=out[0], scale=out[1]))


def _sylvester(api: ModuleType, arrays: dict[str, Matrix], modes: dict[str, str]) -> Call:
    solve = api.sb04qd if modes["dico"] == "D" else api.sb04md
    return Call(partial(solve, *arrays["C"].shape, **arrays), lambda x: Solution(x, scale=1.0))


def _ctrlsys_sb03md(api: ModuleType, arrays: dict[str, Matrix], modes: dict[str, str]) -> Call:
    flags = modes["dico"], modes.get("job", "X"), modes.get("fact", "N"), "N"
    matrices = [arrays[name] for name in "ACU" if name in arrays]
    run = partial(api.sb03md, *flags, len(arrays["A"]), *matrices)
    return Call(run, lambda out: Solution(matrix=out[0], scale=out[5], sep=out[6]))


def _ctrlsys_sb03od(api: ModuleType, arrays: dict[str, Matrix], modes: dict[str, str]) -> Call:
    fact = modes.get("fact", "N")
    matrices = [arrays["A"], _with_n_rows(arrays["B"]), *([arrays["Q"]] if fact == "F" else [])]
    run = partial(api.sb03od, modes["dico"], fact, "N", *matrices)
    return Call(run, lambda out: Solution(matrix=out[0], scale=out[4]))


@cache
def _fastest_mepack_kernel(solve: Callable[..., Any], n: int) -> int:
    """Try each value of `solver` on a triangular equation; the default is not always best."""
    g = np.random.default_rng(0).standard_normal((n, n)) / np.sqrt(n)
    c = np.eye(n, order="F")
    _, s, q = solve(np.asfortranarray(g / 4 - np.eye(n) / 2), c)

    def trial(kernel: int) -> tuple[float, int]:
        x = c.copy("F")
        start = time.perf_counter()
        solve(s, x, Q=q, trans=True, solver=kernel, inplace=True)
        return time.perf_counter() - start, kernel

    return min(trial(kernel) for _ in range(3) for kernel in range(1, 7))[1]


def _pymepack(api: ModuleType, arrays: dict[str, Matrix], modes: dict[str, str]) -> Call:
    solve = api.gestein if modes["dico"] == "D" else api.gelyap
    a, c, q = arrays["A"], arrays["C"], arrays.get("U")
    kernel = _fastest_mepack_kernel(solve, min(len(a), 300))
    run = partial(solve, a, c, Q=q, trans=True, solver=kernel, inplace=True)
    return Call(run, lambda out: Solution(matrix=out[0], scale=1.0))


def _scipy(api: ModuleType, arrays: dict[str, Matrix], modes: dict[str, str]) -> Call:
    discrete = modes["dico"] == "D"
    solve = api.solve_discrete_lyapunov if discrete else api.solve_continuous_lyapunov
    run = partial(solve, np.asfortranarray(arrays["A"].T), arrays["C"])
    # SciPy's discrete equation has C on the left.
    return Call(run, lambda out: Solution(matrix=out, scale=-1.0 if discrete else 1.0))


def _lyap(_drop_in: ModuleType, arrays: dict[str, Matrix], modes: dict[str, str]) -> Call:
    api = import_module("lyapkit")
    solve = api.dlyap if modes["dico"] == "D" else api.lyap
    run = partial(solve, arrays["A"], arrays["Q"], E=arrays.get("E"))
    return Call(run, lambda x: Solution(x, scale=1.0))


def _slycot_lyap(api: ModuleType, arrays: dict[str, Matrix], modes: dict[str, str]) -> Call:
    a, q, n = arrays["A"], arrays["Q"], len(arrays["A"])
    if "E" not in arrays:
        run = partial(api.sb03md57, a, C=q, trana="T", **modes)
        return Call(run, lambda out: Solution(out[2], scale=-out[3]))
    matrices = a, arrays["E"], np.eye(n, order="F"), np.eye(n, order="F"), q
    run = partial(api.sg03ad, modes["dico"], "X", "N", "T", "U", n, *matrices, ldwork=_ldwork(n))
    return Call(run, lambda out: Solution(out[4], scale=-out[5]))


def _kronecker(_numpy: ModuleType, arrays: dict[str, Matrix], modes: dict[str, str]) -> Call:
    a, q = arrays["A"], arrays["Q"]
    n = a.shape[-1]

    def product(left: Matrix, right: Matrix) -> Matrix:
        return np.einsum("...ik,...jl->...ijkl", left, right).reshape(-1, n * n, n * n)

    def run() -> Matrix:
        if modes["dico"] == "D":
            operator = product(a, a) - np.eye(n * n)
        else:
            operator = product(a, np.eye(n)) + product(np.eye(n), a)
        return np.linalg.solve(operator, -q.reshape(-1, n * n, 1)).reshape(q.shape)

    return Call(run, lambda x: Solution(x, scale=1.0))


def _h2norm(_drop_in: ModuleType, arrays: dict[str, Matrix], _modes: dict[str, str]) -> Call:
    run = partial(import_module("lyapkit").h2norm, *arrays.values())
    return Call(run, lambda norm: Solution(np.array(norm), scale=1.0))


def _ab13bd(api: ModuleType, arrays: dict[str, Matrix], modes: dict[str, str]) -> Call:
    (n, m), p = arrays["B"].shape, len(arrays["C"])
    run = partial(api.ab13bd, modes["dico"], "H", n, m, p, *arrays.values(), np.zeros((p, m)))
    return Call(run, lambda norm: Solution(np.array(norm), scale=1.0))


def _hinfnorm(_drop_in: ModuleType, arrays: dict[str, Matrix], _modes: dict[str, str]) -> Call:
    run = partial(import_module("lyapkit").linfnorm, *arrays.values())
    peak = np.array(run())
    run = partial(import_module("lyapkit").hinfnorm, *arrays.values())
    return Call(run, lambda norm: Solution(np.array([norm, peak[1]]), scale=1.0))


def _ab13dd(api: ModuleType, arrays: dict[str, Matrix], _modes: dict[str, str]) -> Call:
    a, b, c = arrays.values()
    (n, m), p = b.shape, len(c)
    run = partial(api.ab13dd, *"CINZ", n, m, p, a, np.eye(n), b, c, np.zeros((p, m)))
    return Call(run, lambda peak: Solution(np.array(peak), scale=1.0))


def _reduce(_drop_in: ModuleType, arrays: dict[str, Matrix], _modes: dict[str, str]) -> Call:
    reduce = import_module("lyapkit").balanced_truncation
    run = partial(reduce, *arrays.values(), order=_REDUCED_ORDER)
    return Call(run, lambda out: _reduced(out.A, out.B, out.hankel_singular_values))


def _ab09ad(api: ModuleType, arrays: dict[str, Matrix], _modes: dict[str, str]) -> Call:
    sizes = *arrays["B"].shape, len(arrays["C"])
    run = partial(api.ab09ad, *"CBN", *sizes, *arrays.values(), nr=_REDUCED_ORDER)
    return Call(run, lambda out: _reduced(out[1], out[2], out[4]))


def _reduced(a: Matrix, b: Matrix, values: Matrix) -> Solution:
    return Solution(np.column_stack([a, b, values[: len(a)]]), scale=1.0)


def _scipy_lyap(api: ModuleType, arrays: dict[str, Matrix], modes: dict[str, str]) -> Call:
    discrete = modes["dico"] == "D"
    solve = api.solve_discrete_lyapunov if discrete else api.solve_continuous_lyapunov
    # SciPy's continuous equation has Q on the right.
    sign = 1.0 if discrete else -1.0
    return Call(partial(solve, arrays["A"], arrays["Q"]), lambda x: Solution(x, scale=sign))


def _weights(arrays: dict[str, Matrix]) -> tuple[Matrix, Matrix]:
    n, m = arrays["B"].shape
    return np.eye(n, order="F"), np.eye(m, order="F")


def _are(_drop_in: ModuleType, arrays: dict[str, Matrix], modes: dict[str, str]) -> Call:
    solve = getattr(import_module("lyapkit"), "dare" if modes["dico"] == "D" else "care")
    run = partial(solve, arrays["A"], arrays["B"], *_weights(arrays))
    return Call(run, lambda out: Solution(out.X, scale=1.0))


def _scipy_are(api: ModuleType, arrays: dict[str, Matrix], modes: dict[str, str]) -> Call:
    solve = api.solve_discrete_are if modes["dico"] == "D" else api.solve_continuous_are
    run = partial(solve, arrays["A"], arrays["B"], *_weights(arrays))
    return Call(run, lambda x: Solution(x, scale=1.0))


def _sb02md(api: ModuleType, arrays: dict[str, Matrix], modes: dict[str, str]) -> Call:
    """G takes the place of B, so that only one of them counts in the peak memory."""
    (a, b), q = arrays.values(), _weights(arrays)[0]
    arrays["B"] = np.einsum("ik,jk->ij", b, b, order="F")  # it wakes no threads
    run = partial(api.sb02md, len(a), a, arrays["B"], q, modes["dico"], "I")
    return Call(run, lambda out: Solution(out[0], scale=1.0))


def _sb02mt(api: ModuleType, arrays: dict[str, Matrix], _modes: dict[str, str]) -> Call:
    run = partial(api.sb02mt, *arrays["B"].shape, arrays["B"], _weights(arrays)[1])
    return Call(run, lambda out: Solution(out[-1], scale=1.0))


def _sb02od(api: ModuleType, arrays: dict[str, Matrix], modes: dict[str, str]) -> Call:
    run = partial(
        api.sb02od, *arrays["B"].shape, *arrays.values(), *_weights(arrays), modes["dico"]
    )
    return Call(run, lambda out: Solution(out[0], scale=1.0))


def _sg02ad(api: ModuleType, arrays: dict[str, Matrix], modes: dict[str, str]) -> Call:
    (a, b), (q, r) = arrays.values(), _weights(arrays)
    run = partial(
        api.sg02ad, modes["dico"], *"BNUZNSR", *b.shape, 0, a, q.copy("F"), b, q, r, 0 * b
    )
    return Call(run, lambda out: Solution(out[1], scale=1.0))


def _slycot_are(api: ModuleType, arrays: dict[str, Matrix], modes: dict[str, str]) -> Call:
    return (_sb02od if modes["dico"] == "D" else _sb02md)(api, arrays, modes)


_SLYCOT_ADAPTERS: dict[str, Adapter] = {
    "sb02md": _sb02md,
    "sb02mt": _sb02mt,
    "sb02od": _sb02od,
    "sg02ad": _sg02ad,
    "sb03md57": _sb03md57,
    "sb03od": _sb03od,
    "sb04md": _sylvester,
    "sb04qd": _sylvester,
    "sg03ad": _sg03ad,
    "sg03bd": _sg03bd,
}
_PYMEPACK_PYTHON = inputs.ROOT / "build" / "venv-pymepack" / "bin" / "python"

OURS = "lyapkit"
_REDUCED_ORDER = 10
SOLVERS = {
    OURS: Solver(
        "lyapkit.slycot",
        _SLYCOT_ADAPTERS
        | {"lyap": _lyap, "are": _are}
        | {"h2norm": _h2norm, "hinfnorm": _hinfnorm, "reduce": _reduce},
    ),
    "slycot": Solver(
        "slycot",
        _SLYCOT_ADAPTERS
        | {"lyap": _slycot_lyap, "are": _slycot_are}
        | {"h2norm": _ab13bd, "hinfnorm": _ab13dd, "reduce": _ab09ad},
    ),
    "pymepack": Solver("pymepack", {"sb03md57": _pymepack}, str(_PYMEPACK_PYTHON)),
    "ctrlsys": Solver("ctrlsys", {"sb03md57": _ctrlsys_sb03md, "sb03od": _ctrlsys_sb03od}),
    "scipy": Solver("scipy.linalg", {"sb03md57": _scipy, "lyap": _scipy_lyap, "are": _scipy_are}),
    "numpy": Solver("numpy", {"lyap": _kronecker}),
}
