"""The signatures that `lyapkit.jax` and `lyapkit.torch` have in common."""

from collections.abc import Callable
from typing import Any


class Solvers:
    """`run` takes a function's name, its operands in the order of `FUNCTIONS`, and its options."""

    def __init__(self, run: Callable[..., tuple[Any, ...]]) -> None:
        self._run = run

    def lyap(
        self,
        A: Any,
        Q: Any,
        *,
        E: Any = None,
        trans: bool = False,
        balance: bool = True,
        refine: bool = False,
        progress: bool = False,
    ) -> Any:
        """Solve A X Eᴴ + E X Aᴴ + Q = 0, as `lyapkit.lyap` does."""
        return self._run(
            "lyap", A, E, Q, trans=trans, balance=balance, refine=refine, progress=progress
        )[0]

    def dlyap(
        self,
        A: Any,
        Q: Any,
        *,
        E: Any = None,
        trans: bool = False,
        balance: bool = True,
        refine: bool = False,
        progress: bool = False,
    ) -> Any:
        """Solve A X Aᴴ − E X Eᴴ + Q = 0, as `lyapkit.dlyap` does."""
        return self._run(
            "dlyap", A, E, Q, trans=trans, balance=balance, refine=refine, progress=progress
        )[0]

    def sylvester(
        self, A: Any, B: Any, C: Any, *, balance: bool = True, progress: bool = False
    ) -> Any:
        """Solve A X + X B + C = 0, as `lyapkit.sylvester` does."""
        return self._run("sylvester", A, B, C, balance=balance, progress=progress)[0]

    def dsylvester(
        self, A: Any, B: Any, C: Any, *, balance: bool = True, progress: bool = False
    ) -> Any:
        """Solve A X B − X + C = 0, as `lyapkit.dsylvester` does."""
        return self._run("dsylvester", A, B, C, balance=balance, progress=progress)[0]

    def care(
        self,
        A: Any,
        B: Any,
        Q: Any,
        R: Any = None,
        *,
        S: Any = None,
        E: Any = None,
        stabilizing: bool = True,
        balance: bool = True,
        refine: bool = False,
        progress: bool = False,
    ) -> tuple[Any, ...]:
        """X and the gain of `lyapkit.care`, for the Hermitian parts of Q and R."""
        return self._run(
            "care",
            A,
            B,
            Q,
            R,
            S,
            E,
            stabilizing=stabilizing,
            balance=balance,
            refine=refine,
            progress=progress,
        )

    def dare(
        self,
        A: Any,
        B: Any,
        Q: Any,
        R: Any = None,
        *,
        S: Any = None,
        E: Any = None,
        stabilizing: bool = True,
        balance: bool = True,
        refine: bool = False,
        progress: bool = False,
    ) -> tuple[Any, ...]:
        """X and the gain of `lyapkit.dare`, for the Hermitian parts of Q and R."""
        return self._run(
            "dare",
            A,
            B,
            Q,
            R,
            S,
            E,
            stabilizing=stabilizing,
            balance=balance,
            refine=refine,
            progress=progress,
        )

    def h2norm(
        self,
        A: Any,
        B: Any,
        C: Any,
        D: Any = None,
        *,
        E: Any = None,
        discrete: bool = False,
        balance: bool = True,
        progress: bool = False,
    ) -> Any:
        """The H₂ norm of a stable system, as `lyapkit.h2norm` finds it."""
        return self._run(
            "h2norm", A, B, C, D, E, discrete=discrete, balance=balance, progress=progress
        )[0]
