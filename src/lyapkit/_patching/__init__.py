"""`patch` and `unpatch`: plan the edits of every imported client, then make all of them or none."""

import sys
import warnings
from types import ModuleType

from lyapkit._patching import for_control, for_pymor, for_slycot
from lyapkit._patching.edits import Edit, Unrecognised
from lyapkit._patching.import_watch import ImportWatch

_PLANNERS = {"slycot": for_slycot.plan, "control": for_control.plan, "pymor": for_pymor.plan}
_made: list[Edit] = []


def _undo() -> None:
    while _made:
        _made.pop().undo()


def _refresh(stacklevel: int) -> None:
    _undo()
    edits: list[Edit] = []
    for name, plan in _PLANNERS.items():
        client = sys.modules.get(name)
        if client is None or name in _watch.importing:
            continue
        try:
            edits += plan(client)
        except Unrecognised as reason:
            # The clients call slycot, so patching the others would patch a part of this one.
            unpatch()
            version = getattr(client, "__version__", "of unknown version")
            warnings.warn(
                f"lyapkit.patch() does not recognise {name} {version}: {reason}. "
                "Nothing is patched; lyapkit.slycot can still be called directly",
                RuntimeWarning,
                stacklevel=stacklevel + 1,
            )
            return
    for edit in edits:
        edit.make()
        _made.append(edit)


def _after_import(client: ModuleType) -> None:
    for_slycot.take_back(client, _made)
    _refresh(stacklevel=3)


_watch = ImportWatch(frozenset(_PLANNERS), _after_import)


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
    """Route the Lyapunov and Sylvester solves of slycot, python-control and pyMOR to lyapkit.

    Clients that are imported already are patched now, the others when they are imported. A
    second call changes nothing. The patch holds for the whole process, until `unpatch` or the
    end of the block in ``with lyapkit.patch():``, which restores the state before the call.

    Warns
    -----
    RuntimeWarning
        A client's version or structure is not recognised. Nothing is patched then.
    """
    restorer = _Restorer(_watch.active)
    if not _watch.active:
        _watch.start()
        _refresh(stacklevel=2)
    return restorer


def unpatch() -> None:
    """Undo `patch`, however often it was called. Without a patch, do nothing."""
    _watch.stop()
    _undo()
