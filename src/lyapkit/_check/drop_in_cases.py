"""The calls that both `lyapkit.slycot` and slycot take, in every mode."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from lyapkit import slycot
from lyapkit._check.models import (
    LARGE_ORDER,
    LARGE_PENCIL_ORDER,
    SMALL_ORDERS,
    TOLERANCE,
    Case,
    Model,
    balanced_system,
    riccati_operands,
    stable_model,
    sylvester_operands,
)
from lyapkit._common.magnitudes import Array

SEPARATION_ORDER = 3


def _copies(*matrices: Array) -> list[Array]:
    """slycot overwrites some of its arguments."""
    return [np.array(matrix, order="F") for matrix in matrices]


def _workspace(n: int) -> int:
    """slycot refuses its own default for the generalized solvers."""
    return 2 * n * n + 8 * n + 16


def _pencil(model: Model, dico: str, fact: str, trans: str, has_e: bool) -> list[Array]:
    """A, E, Q and Z, as a routine takes them in this mode."""
    a, e = (model.a, model.e) if trans == "N" else (model.a.T, model.e.T)
    n = len(a)
    if fact == "N":
        return _copies(a, e, np.eye(n), np.eye(n))
    if has_e:
        return _copies(*slycot.sg03ad(dico, "X", "N", "N", "U", n, a, e, None, None, model.x)[:4])
    s, u = slycot.sb03md57(a, C=model.x, dico=dico)[:2]
    return _copies(s, e, u, u)


def _sb03md57(model: Model, module: Any, dico: str, job: str, fact: str, trans: str) -> Any:
    a, _, u, _ = _pencil(model, dico, fact, trans, has_e=False)
    _, _, x, scale, sep, *_ = module.sb03md57(a, u, -model.q, dico, job, fact, trans)
    return (None if job == "S" else x / scale), sep


def _sg03ad(
    model: Model, module: Any, dico: str, job: str, fact: str, trans: str, uplo: str
) -> Any:
    n, pencil = len(model.a), _pencil(model, dico, fact, trans, has_e=True)
    y = np.triu(-model.q) if uplo == "U" else np.tril(-model.q)
    results = module.sg03ad(dico, job, fact, trans, uplo, n, *pencil, y, _workspace(n))
    x, scale, sep = results[4:7]
    return (None if job == "S" else x / scale), sep


def _factor(has_e: bool, model: Model, module: Any, dico: str, fact: str, trans: str) -> Any:
    m, n = model.b.shape
    a, e, q, z = _pencil(model, dico, fact, trans, has_e)
    padded = np.vstack([model.b, np.zeros((n - m, n))])
    (b,) = _copies(padded if trans == "N" else padded.T)
    if has_e:
        u, scale, _ = module.sg03bd(n, m, a, e, q, z, b, dico, fact, trans, _workspace(n))
    else:
        u, scale, _ = module.sb03od(n, m, a, q, b, dico, fact, trans)
    u = np.triu(u) / scale
    return (u.T @ u if trans == "N" else u @ u.T), None


# Each routine's call, which gives X and the separation; whether it has an E; and its modes.
ROUTINES: dict[str, tuple[Any, bool, dict[str, str]]] = {
    "sb03md57": (_sb03md57, False, {"job": "XBS", "fact": "NF", "trans": "NT"}),
    "sb03od": (partial(_factor, False), False, {"fact": "NF", "trans": "NT"}),
    "sg03ad": (_sg03ad, True, {"job": "XBS", "fact": "NF", "trans": "NT", "uplo": "UL"}),
    "sg03bd": (partial(_factor, True), True, {"fact": "NF", "trans": "NT"}),
}


def _pick(index: int, call: Any, module: Any) -> Any:
    return call(module)[index]


def _separation(model: Model, dico: str) -> float:
    a, e = model.a, model.e
    operator = np.kron(a, e) + np.kron(e, a) if dico == "C" else np.kron(a, a) - np.kron(e, e)
    return float(np.linalg.svd(operator, compute_uv=False)[-1])


def _lyapunov_cases(function: str, n: int, dico: str) -> Iterator[Case]:
    routine, has_e, options = ROUTINES[function]
    model = stable_model(n, dico == "D", has_e)
    modes = [dict(zip(options, letters, strict=True)) for letters in product(*options.values())]
    for mode in modes if n in SMALL_ORDERS else modes[:1]:
        call = partial(routine, model, dico=dico, **mode)
        arguments = ", ".join(f"{k}={v!r}" for k, v in {"n": n, "dico": dico, **mode}.items())
        job = mode.get("job", "X")
        if job != "S":
            yield Case(function, arguments, partial(_pick, 0, call), model.x)
        if job != "X" and n == SEPARATION_ORDER:
            # An estimate in the 1-norm may be n times the 2-norm's value, or an n-th of it. It
            # depends on the Schur form, so slycot must match it closely only if that is given.
            tolerances = n - 1, TOLERANCE if mode["fact"] == "F" else n - 1
            name, expected = f"{function} sep", _separation(model, dico)
            yield Case(name, arguments, partial(_pick, 1, call), expected, *tolerances)


def _sylvester(function: str, operands: tuple[Array, Array, Array], module: Any) -> Any:
    return getattr(module, function)(*operands[2].shape, *_copies(*operands))


def _sylvester_cases(n: int, m: int) -> Iterator[Case]:
    a, b, x = sylvester_operands(n, m)
    for function, c in (("sb04md", a @ x + x @ b), ("sb04qd", x + a @ x @ b)):
        yield Case(function, f"n={n}, m={m}", partial(_sylvester, function, (a, b, c)), x)


def _riccati_cases(n: int, dico: str) -> Iterator[Case]:
    a, b, q, r, s, e, x = riccati_operands(n, dico == "D", has_e=False)
    m = len(r)

    def sb02md(module: Any) -> Any:
        new_a, _, new_q, *_, g = module.sb02mt(n, m, *_copies(b, r, a, q, s), jobl="N")
        return module.sb02md(n, new_a, g, new_q, dico, "I")[0]

    def sb02od(module: Any) -> Any:
        return module.sb02od(n, m, *_copies(a, b, q, r), dico, L=s.copy())[0]

    def sg02ad(module: Any) -> Any:
        return module.sg02ad(dico, *"BNUNNSR", n, m, 0, *_copies(a, e, b, q, r, s))[1]

    for function, call in ("sb02mt, sb02md", sb02md), ("sb02od", sb02od), ("sg02ad", sg02ad):
        yield Case(function, f"n={n}, dico={dico!r}", call, x)


def _analysis_cases() -> Iterator[Case]:
    system, sigma = balanced_system(5)
    sizes, zero = (5, 1, 1), np.zeros((1, 1))

    def reduce(function: str, module: Any) -> Any:
        d = [zero.copy()] * (function == "ab09nd")
        return getattr(module, function)(*"CBN", *sizes, *_copies(*system), *d, nr=2)[-1]

    def ab13bd(module: Any) -> Any:
        return module.ab13bd(*"CH", *sizes, *_copies(*system, zero))

    def ab13dd(module: Any) -> Any:
        a, b, c = _copies(*system)
        return module.ab13dd(*"CINZ", *sizes, a, np.eye(5), b, c, zero)[0]

    for function in "ab09ad", "ab09md", "ab09nd":
        yield Case(function, "n=5", partial(reduce, function), sigma)
    yield Case("ab13bd", "n=5", ab13bd, np.sqrt(sigma.sum()))
    yield Case("ab13dd", "n=5", ab13dd, 2 * sigma.sum())


def _manual_examples() -> Iterator[Case]:
    """The data and the results on SLICOT's manual pages."""
    a = np.array([[3.0, 1, 1], [1, 3, 0], [0, 0, 3]])
    c = np.array([[25.0, 24, 15], [24, 32, 8], [15, 8, 40]])
    x = np.array([[2, 1, 1], [1, 3, 0], [1, 0, 4]])
    yield Case(
        "SB03MD example",
        "n=3",
        lambda module: module.sb03md57(a.copy(), C=c.copy(), dico="D")[2],
        x,
    )

    s = np.array([[-1.0, 37, -12, -12], [-1, -10, 0, 4], [2, -4, 7, -6], [2, 2, 7, -9]])
    b = (
        np.array([[2, 5, 2, 7], [0, 2, 0, 2], [-2, -5, -2, -3], [2, 5, 8, -11], [-2, -5, -8, 7]])
        / 2
    )
    u = np.array([[1, 3, 2, -1], [0, 1, -1, 1], [0, 0, 1, -2], [0, 0, 0, 1]])

    def factor(module: Any) -> Any:
        # slycot takes no more rows than columns, and this triangle has the same BᵀB.
        rows: Any = b if module is slycot else np.linalg.qr(b, mode="r")
        return np.triu(module.sb03od(4, len(rows), *_copies(s, np.eye(4), rows), "C")[0])

    yield Case("SB03OD example", "n=4, m=5", factor, u)


def drop_in_cases() -> Iterator[Case]:
    orders = (*SMALL_ORDERS, LARGE_ORDER)
    yield from _manual_examples()
    for (function, (_, has_e, _)), dico in product(ROUTINES.items(), "CD"):
        for n in (*SMALL_ORDERS, LARGE_PENCIL_ORDER if has_e else LARGE_ORDER):
            yield from _lyapunov_cases(function, n, dico)
    for dico in "CD":
        yield from _riccati_cases(5, dico)
    yield from _analysis_cases()
    for n, m in [*zip(orders, orders, strict=True), *zip(orders, orders[::-1], strict=True)]:
        yield from _sylvester_cases(n, m)
