"""Notices the import of a client, so that `patch` need not import one that is never used."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from importlib.machinery import ModuleSpec


class ImportHook:
    """A finder that leaves the work to the others, and reports each finished import of `names`."""

    def __init__(self, names: frozenset[str], report: Callable[[ModuleType], None]) -> None:
        self.names = names
        self.report = report
        self.importing: set[str] = set()
        self._searching: set[str] = set()

    @property
    def active(self) -> bool:
        return self in sys.meta_path

    def start(self) -> None:
        sys.meta_path.insert(0, self)

    def stop(self) -> None:
        if self.active:
            sys.meta_path.remove(self)

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        # Another finder may delegate as this one does, and so come back here.
        if name not in self.names or name in self._searching:
            return None
        self._searching.add(name)
        try:
            finders = [finder for finder in sys.meta_path if hasattr(finder, "find_spec")]
            spec = next(filter(None, (f.find_spec(name, path, target) for f in finders)), None)
        finally:
            self._searching.discard(name)
        if spec is not None and hasattr(spec.loader, "exec_module"):
            loader: Any = _ReportingLoader(spec, self)
            spec.loader = loader
        return spec


class _ReportingLoader:
    def __init__(self, spec: ModuleSpec, hook: ImportHook) -> None:
        self._spec, self._hook = spec, hook
        self._loader: Any = spec.loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: ModuleType) -> None:
        self._spec.loader = module.__loader__ = self._loader
        self._hook.importing.add(self._spec.name)
        try:
            self._loader.exec_module(module)
        finally:
            self._hook.importing.discard(self._spec.name)
        if self._hook.active:
            self._hook.report(module)
