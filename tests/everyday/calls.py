"""What each solver is asked of a model: (the call's name, the result it gives, the call)."""

from contextlib import nullcontext
from functools import partial
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np
import scipy.linalg
import slycot

import lyapkit
import lyapkit.scipy
import lyapkit.slycot

OURS, OUR_SCIPY, DROP_IN = "lyapkit", "lyapkit.scipy", "lyapkit.slycot"
PATCHED, CONTROL, SLYCOT, SCIPY = "python-control, patched", "python-control", "slycot", "SciPy"
PROMISED = OURS, OUR_SCIPY, PATCHED
PEERS = {DROP_IN: SLYCOT, PATCHED: CONTROL}
LYAP, REFINED = "lyap", "lyap(refine=True)"


def _squared(factor):
    return factor.conj().T @ factor


def _is_real(model):
    return not any(map(np.iscomplexobj, (model.a, model.b, model.c, model.e)))


def plain_calls(model):
    """The discrete calls go by the names of the continuous ones, here and below."""
    a, b, c, e, q, discrete = model.a, model.b, model.c, model.e, model.q, model.discrete
    lyap, lyapchol, sylvester = (
        getattr(lyapkit, "d" * discrete + name) for name in ("lyap", "lyapchol", "sylvester")
    )
    yield LYAP, "x", partial(lyap, a, q, E=e)
    yield REFINED, "x", partial(lyap, a, q, E=e, refine=True)
    yield "lyapchol", "p", lambda: _squared(lyapchol(a, b, E=e))
    for name, result in ("gramians",) * 2, ("hankel_singular_values", "hsv"), ("h2norm", "h2"):
        yield name, result, partial(getattr(lyapkit, name), a, b, c, E=e, discrete=discrete)
    if e is None:
        yield "sylvester", "x", partial(sylvester, a, a.conj().T, q)


def scipy_calls(api, model):
    if model.e is not None:
        return
    a, q = model.a, model.q
    if model.discrete:
        yield LYAP, "x", partial(api.solve_discrete_lyapunov, a, q)
    else:
        yield LYAP, "x", partial(api.solve_continuous_lyapunov, a, -q)
        yield "solve_sylvester", "x", partial(api.solve_sylvester, a, a.conj().T, -q)


def slycot_calls(api, model):
    """Each call gets copies, as slycot overwrites some of its arguments."""
    if not _is_real(model):
        return
    a, e, q, dico = model.a, model.e, model.q, "D" if model.discrete else "C"
    n, m = model.b.shape
    ldwork = 2 * n * n + 8 * n + 16  # slycot refuses its own default

    def lyap():
        if e is None:
            x, scale = api.sb03md57(a.copy(), C=-q, dico=dico, trana="T")[2:4]
        else:
            arrays = a.copy(), e.copy(), *np.zeros((2, n, n)), -q
            x, scale = api.sg03ad(dico, "X", "N", "T", "U", n, *arrays, ldwork=ldwork)[4:6]
        return x / scale

    def lyapchol():
        b, vectors = np.pad(model.b.T, ((0, n - m), (0, 0))), np.zeros((2, n, n))
        if e is None:
            u, scale = api.sb03od(n, m, a.T.copy(), vectors[0], b, dico)[:2]
        else:
            u, scale = api.sg03bd(n, m, a.T.copy(), e.T.copy(), *vectors, b, dico, ldwork=ldwork)[
                :2
            ]
        return _squared(u / scale)

    yield LYAP, "x", lyap
    yield "sb03od" if e is None else "sg03bd", "p", lyapchol
    if e is None and model.discrete:
        yield "sb04qd", "x", partial(api.sb04qd, n, n, -a, a.T.copy(), q.copy())
    elif e is None:
        yield "sb04md", "x", partial(api.sb04md, n, n, a.copy(), a.T.copy(), -q)


def control_calls(is_patched, model):
    import control

    if not _is_real(model):
        return
    e = None if model.e is None else model.e.copy()
    lyap = control.dlyap if model.discrete else control.lyap
    yield LYAP, "x", partial(lyap, model.a.copy(), model.q, E=e)
    if e is None:
        system = partial(control.ss, model.a, model.b, model.c, 0, model.discrete or 0)
        yield "gram", "gramians", lambda: tuple(control.gram(system(), kind) for kind in "co")
        yield "gram('cf')", "p", lambda: _squared(control.gram(system(), "cf"))
        if is_patched or not model.discrete:
            yield "hsvd", "hsv", lambda: control.hsvd(system())


class Solver(NamedTuple):
    calls: object
    context: object = nullcontext


SOLVERS = {
    OURS: Solver(plain_calls),
    OUR_SCIPY: Solver(partial(scipy_calls, lyapkit.scipy)),
    SCIPY: Solver(partial(scipy_calls, scipy.linalg)),
    DROP_IN: Solver(partial(slycot_calls, lyapkit.slycot)),
    SLYCOT: Solver(partial(slycot_calls, slycot)),
}
if find_spec("control"):
    SOLVERS[PATCHED] = Solver(partial(control_calls, True), lyapkit.patch)
    SOLVERS[CONTROL] = Solver(partial(control_calls, False))
