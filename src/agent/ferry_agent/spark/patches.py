"""Changes to pyspark that last for one attempt. Nothing here imports it: most of a second, which a run may not need."""

from __future__ import annotations

import contextlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, Callable


class Patches(contextlib.ExitStack):
    def __init__(self) -> None:
        super().__init__()
        self._waiting: dict[str, list[Callable[[ModuleType], None]]] = {}

    def __enter__(self) -> Patches:
        sys.meta_path.insert(0, self)
        self.callback(self._stop_waiting)
        return self

    def replace(self, owner: type, name: str, value: object) -> None:
        if name in vars(owner):
            self.callback(setattr, owner, name, vars(owner)[name])
            setattr(owner, name, value)

    def on_import(self, name: str, patch: Callable[[ModuleType], None]) -> None:
        if name in sys.modules:
            patch(sys.modules[name])
        else:
            self._waiting.setdefault(name, []).append(patch)

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name not in self._waiting:
            return None
        others = (finder for finder in sys.meta_path if finder is not self and hasattr(finder, "find_spec"))
        spec = next(filter(None, (finder.find_spec(name, path, target) for finder in others)), None)
        if spec and spec.loader:
            loader: Any = PatchingLoader(spec.loader, self._waiting[name])
            spec.loader = loader
        return spec

    def _stop_waiting(self) -> None:
        sys.meta_path[:] = [finder for finder in sys.meta_path if finder is not self]
        self._waiting.clear()


class PatchingLoader:
    def __init__(self, loader: Any, patches: list[Callable[[ModuleType], None]]) -> None:
        self._loader, self._patches = loader, patches

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        for patch in self._patches:
            patch(module)
