"""Call any build of SB03MD and SB03OD through ctypes, with the same arguments for each."""

import ctypes
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from support.guards import GUARD, Guarded

UNSET = -777.0
"""What the scalar outputs, WR and WI hold on entry."""

QUERY = -1


@dataclass
class Result:
    """The arguments after a call. `solution` is X or the factor U; `rhs` is all of C or B."""

    info: int
    scale: float
    schur: np.ndarray
    vectors: np.ndarray
    rhs: np.ndarray
    solution: np.ndarray
    eigenvalues: np.ndarray
    optimal_workspace: float
    sep: float = UNSET
    ferr: float = UNSET


def sb03md_minimum_workspace(n, dico, job, fact):
    if job == "X":
        vectors = 3 * n if fact == "N" else 2 * n if dico == "D" else 0
        return max(1, n * n, vectors)
    if dico == "D":
        return max(1, 2 * n * n + 2 * n)
    return max(1, 2 * n * n, 3 * n if fact == "N" else 0)


def sb03od_minimum_workspace(n, m):
    return max(1, 4 * n) if m else 1


@dataclass(frozen=True)
class Library:
    """One build of the routines.

    Each call works on guarded copies. `workspace` is "queried", "minimum", QUERY (to make only the
    query) or a length. `claim` replaces arguments by name, such as {"lda": 0}, and leaves the
    arrays as they are.

    A strict build gets NaN in its workspace and must leave the guards alone. The others get zeros
    and ample room in place of a query, which the oldest would answer by stopping the process.
    """

    name: str
    address_of: Callable[[str], int]
    strict: bool

    def sb03md(
        self, a, c, u=None, *, dico, job="X", fact="N", trans="N",
        workspace="queried", padding=0, guard=GUARD, claim=None,
    ):  # fmt: skip
        n = len(a)
        layout = {"padding": padding, "guard": guard}
        a, u = Guarded(a, **layout), Guarded(self._blank(n, n) if u is None else u, **layout)
        c = Guarded(np.empty((0, 0)) if c is None else c, **layout)
        arguments = {
            "dico": dico, "job": job, "fact": fact, "trans": trans, "n": n,
            "a": a, "lda": a.leading, "u": u, "ldu": u.leading, "c": c, "ldc": c.leading,
            "scale": _unset(), "sep": _unset(), "ferr": _unset(), "wr": _unset(n), "wi": _unset(n),
            "iwork": Guarded(np.full(0 if job == "X" else n * n, -1), dtype=np.int32),
        }  # fmt: skip
        minimum = sb03md_minimum_workspace(n, dico, job, fact)
        common = self._run("sb03md", arguments, workspace, minimum, claim)
        return Result(
            schur=a.values, vectors=u.values, rhs=c.values, solution=c.values,
            sep=arguments["sep"].values[0], ferr=arguments["ferr"].values[0], **common,
        )  # fmt: skip

    def sb03od(
        self, a, b, q=None, *, dico, fact="N", trans="N",
        workspace="queried", padding=0, guard=GUARD, claim=None,
    ):  # fmt: skip
        n = len(a)
        transposed = trans.upper() == "T"
        m = b.shape[1 if transposed else 0]
        room = self._blank(n, max(m, n)) if transposed else self._blank(max(m, n), n)
        room[: b.shape[0], : b.shape[1]] = b
        layout = {"padding": padding, "guard": guard}
        a, q = Guarded(a, **layout), Guarded(self._blank(n, n) if q is None else q, **layout)
        b = Guarded(room, **layout)
        arguments = {
            "dico": dico, "fact": fact, "trans": trans, "n": n, "m": m,
            "a": a, "lda": a.leading, "q": q, "ldq": q.leading, "b": b, "ldb": b.leading,
            "scale": _unset(), "wr": _unset(n), "wi": _unset(n),
        }  # fmt: skip
        common = self._run("sb03od", arguments, workspace, sb03od_minimum_workspace(n, m), claim)
        factor = b.values[:n, :n]
        if not self.strict:
            factor = np.triu(factor)  # SLICOT leaves parts of B below the diagonal
        return Result(schur=a.values, vectors=q.values, rhs=b.values, solution=factor, **common)

    def _blank(self, *shape):
        return np.full(shape, np.nan if self.strict else 0.0)

    def _run(self, routine, arguments, workspace, minimum, claim):
        if workspace == "minimum":
            workspace = minimum
        elif workspace == "queried" and self.strict:
            info, optimal = self.call(routine, arguments, QUERY, {})
            assert info == 0, f"the workspace query returned INFO = {info}"
            assert optimal >= minimum
            workspace = int(optimal)
        elif workspace == "queried":
            order = max(arguments["n"], arguments.get("m", 0))
            workspace = 3 * order * order + 80 * order + 16
        info, optimal = self.call(routine, arguments, workspace, claim or {})
        eigenvalues = arguments["wr"].values.astype(complex)
        eigenvalues.imag = arguments["wi"].values
        return {
            "info": info,
            "optimal_workspace": optimal,
            "scale": arguments["scale"].values[0],
            "eigenvalues": eigenvalues,
        }

    def call(self, routine, arguments, ldwork, claim):
        """INFO and DWORK(1) from a routine whose last arguments are DWORK, LDWORK and INFO."""
        dwork = Guarded(self._blank(max(1, ldwork)))
        info = Guarded([UNSET], dtype=np.int32)
        arguments = {**arguments, "dwork": dwork, "ldwork": ldwork, "info": info}
        assert claim.keys() <= arguments.keys()
        arguments |= claim
        pointers = [_pointer(value) for value in arguments.values()]
        lengths = [ctypes.c_size_t(len(v)) for v in arguments.values() if isinstance(v, str)]
        ctypes.CFUNCTYPE(None)(self.address_of(routine))(*pointers, *lengths)
        if self.strict:
            for name, value in arguments.items():
                if isinstance(value, Guarded):
                    assert value.intact(), f"{routine} wrote outside {name.upper()}"
        return int(info.values[0]), dwork.values[0]


def _unset(length=1):
    return Guarded(np.full(length, UNSET))


def _pointer(value):
    if isinstance(value, Guarded):
        return ctypes.c_void_p(value.address)
    if isinstance(value, str):
        return ctypes.c_char_p(value.encode())
    return ctypes.byref(ctypes.c_int32(value))
