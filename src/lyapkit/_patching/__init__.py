"""`patch` and `unpatch`: plan the edits of each imported client, then make all of them or none."""

import sys
import warnings
from types import ModuleType

from lyapkit._patching import errors, for_control, for_pymor, for_slycot
from lyapkit._patching.edits import Edit
from lyapkit._patching.import_hook import ImportHook
from lyapkit._patching.structure import Unrecognised

_PLANNERS = {"slycot": for_slycot.plan, "control": for_control.plan, "pymor": for_pymor.plan}
_made: list[Edit] = []
_refused: set[str] = set()  # so that each client's warning comes once


def _undo() -> None:
    while _made:
        _made.pop().undo()


def _plan() -> tuple[list[Edit], dict[str, str]]:
    """The edits, and what to say of each client that is not recognised."""
    clients = {
        name: client
        for name in _PLANNERS
        if (client := sys.modules.get(name)) is not None and name not in _hook.importing
    }
    try:
        edits = errors.plan(clients["slycot"]) if "slycot" in clients else []
    except Unrecognised as reason:
        # Programs catch the failures of every client by slycot's classes, and would miss ours.
        return [], {"slycot": f"{reason}. Nothing is patched, in any client"}
    refusals = {}
    for name, client in clients.items():
        try:
            edits += _PLANNERS[name](client)
        except Unrecognised as reason:
            refusals[name] = f"{reason}. Only this client is left unpatched"
    return edits, refusals


def _refresh(stacklevel: int) -> None:
    _undo()
    edits, refusals = _plan()
    for edit in edits:
        edit.make()
        _made.append(edit)
    for name in sorted(refusals.keys() - _refused):
        _refused.add(name)
        version = getattr(sys.modules[name], "__version__", "of unknown version")
        warnings.warn(
            f"lyapkit.patch() does not recognise {name} {version}: {refusals[name]}",
            RuntimeWarning,
            stacklevel=stacklevel + 1,
        )


def _after_import(client: ModuleType) -> None:
    for_slycot.take_back(client, _made)
    _refresh(stacklevel=3)


_hook = ImportHook(frozenset(_PLANNERS), _after_import)


class _Restorer:
    """On leaving a `with` block, goes back to the state that `patch` found."""

    def __init__(self, was_patched: bool) -> None:
        self._was_patched = was_patched

    def __enter__(self) -> None:
        return None

    def __exit__(self, *exception: object) -> None:
        if self._was_patched:
            patch()
        else:
            unpatch()


def patch() -> _Restorer:
    """Route the Lyapunov and Riccati solves of slycot, python-control and pyMOR to lyapkit.

    The Sylvester solves of the first two follow as well.

    Clients that are imported already are patched now, the others when they are imported. A
    second call changes nothing. The patch holds for the whole process, until `unpatch` or the
    end of the block in ``with lyapkit.patch():``, which restores the state before the call.

    Warns
    -----
    RuntimeWarning
        A client's structure is not recognised. That client is not patched.

    See Also
    --------
    unpatch : Undoes the patch.
    """
    restorer = _Restorer(_hook.active)
    if not _hook.active:
        _hook.start()
        try:
            _refresh(stacklevel=2)
        except BaseException:  # a filter may make the warning an error, and no block then ends
            unpatch()
            raise
    return restorer


def unpatch() -> None:
    """Undo `patch`, however often it was called. Without a patch, do nothing."""
    _hook.stop()
    _refused.clear()
    _undo()
