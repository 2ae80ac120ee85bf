"""The functions of slycot that the drop-in has become ours."""

import sys
from types import ModuleType

from lyapkit import slycot as ours
from lyapkit._patching.edits import Edit
from lyapkit._patching.structure import parameters_of, require_function, require_module


def plan(slycot: ModuleType) -> list[Edit]:
    if slycot is ours:
        return []
    edits = []
    for part in ours.synthesis, ours.analysis:
        for module in slycot, require_module(part.__name__.removeprefix("lyapkit.")):
            for name in part.__all__:
                require_function(module, name, parameters_of(getattr(part, name)))
                edits.append(Edit(module, name, getattr(ours, name)))
    return edits


def take_back(client: ModuleType, made: list[Edit]) -> None:
    """Give slycot's own functions to a client that has just bound ours from a patched slycot.

    It is then as if imported before the patch, and `unpatch` leaves nothing of ours in it.
    """
    slycot = sys.modules.get("slycot")
    edits = [edit for edit in made if edit.owner is slycot]
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] == client.__name__ and module is not None:
            for edit in edits:
                if vars(module).get(edit.name) is edit.new:
                    setattr(module, edit.name, edit.old)
