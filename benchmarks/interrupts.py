"""How long Ctrl-C can go unnoticed: the longest wait of a signal handler during each solve."""

import argparse
import signal
import time
from collections.abc import Callable

import numpy as np

import lyapkit
from lyapkit import slycot


def longest_wait(call: Callable[[], object]) -> tuple[float, float]:
    """The call's time, and the longest stretch of it in which no signal handler ran."""
    moments = [time.perf_counter()]
    signal.signal(signal.SIGALRM, lambda *_: moments.append(time.perf_counter()))
    signal.setitimer(signal.ITIMER_REAL, 0.02, 0.02)
    call()
    signal.setitimer(signal.ITIMER_REAL, 0)
    moments.append(time.perf_counter())
    return moments[-1] - moments[0], float(np.diff(moments).max())


def solves(n: int) -> dict[str, Callable[[], object]]:
    rng = np.random.default_rng(0)
    g, b = rng.standard_normal((n, n)) / np.sqrt(n), rng.standard_normal((n, 2 * n))
    a, q = g - 1.5 * np.eye(n), g + g.T
    units = 2.0 ** rng.integers(-20, 21, n)
    mixed, symmetric = units[:, None] * a / units, a + a.T
    return {
        "lyap": lambda: lyapkit.lyap(a, q),
        "lyap, symmetric A": lambda: lyapkit.lyap(symmetric, q),
        "lyap, mixed units, unsymmetric Q": lambda: lyapkit.lyap(mixed, g),
        "dlyap, refine=True": lambda: lyapkit.dlyap(g / 2, q, refine=True),
        "lyapchol, m = 2n": lambda: lyapkit.lyapchol(a, b),
        "sylvester, m = 100": lambda: lyapkit.sylvester(a, a[:100, :100], q[:, :100]),
        "sb03md57, job='B'": lambda: slycot.sb03md57(a, C=q, job="B"),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-n", type=int, default=4000, help="the order")
    print("| Solve | Time, s | Longest wait, s |\n|---|---|---|")
    for name, call in solves(parser.parse_args().n).items():
        print("| {} | {:.1f} | {:.2f} |".format(name, *longest_wait(call)), flush=True)


if __name__ == "__main__":
    main()
