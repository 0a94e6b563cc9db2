"""Which files to collect and which tests to keep.

Selected tests never become pytest arguments: there can be 50,000, and pytest cannot parse every id or path. The session
starts as a full run would, and is pruned.
"""

from __future__ import annotations

import os
from pathlib import Path
from typing import Callable, Iterable, Iterator

import pytest

from ferry_agent.session.context import Context
from ferry_agent.session.pyargs import find_module


def lineage(path: str) -> Iterator[str]:
    """A project path and each folder above it, up to the project's own."""
    while path:
        yield path
        path = path.rpartition("/")[0]
    yield ""


class Selectors:
    def __init__(self, selectors: Iterable[dict[str, str]]) -> None:
        self.paths: set[str] = set()
        self.ids: dict[str, str] = {}
        for selector in selectors:
            if "id" in selector:
                self.ids[selector["id"]] = selector["path"]
            else:
                self.paths.add(selector["path"])

    def holds(self, path: str) -> bool:
        return not self.paths.isdisjoint(lineage(path))


class Selection:
    def __init__(self, context: Context, config: pytest.Config) -> None:
        self._root = context.root
        self._places = context.places
        self._prefix = context.job["idPrefix"]
        self._config = config
        self._context = context
        asked = context.job["selection"]
        resolved = {word: self._resolve(word) for word in asked["words"]}
        self._words = {word: selector for word, selector in resolved.items() if selector}
        self._lost = [word for word, selector in resolved.items() if not selector]
        self.restricted = bool(asked["include"] or asked["words"])
        self.include = Selectors([*asked["include"], *self._words.values()] if self.restricted else [{"path": ""}])
        self._exclude = Selectors(asked["exclude"])
        self._targets = self.include.paths.union(self.include.ids.values())
        self._ways = {folder for path in self._targets for folder in lineage(path)}

    def anchors(self) -> list[str]:
        """The folders whose conftests plain pytest would load at its start, given the same selection."""
        if self._context.runfiles:  # A Bazel rule names pytest's paths itself.
            return []
        paths = (self._absolute(path) for path in self._targets) if self.restricted else self._modules()
        return sorted({path if os.path.isdir(path) else os.path.dirname(path) for path in paths})

    def arguments(self) -> list[str]:
        """Where collection starts. A typed path counts even if the project's patterns would pass it over."""
        start = self._config.invocation_params.dir
        if not self._words:
            args = [self._find_module(arg) or arg for arg in self._config.args]
            return [os.path.relpath(arg, start) if arg == str(start) and "[" in arg else arg for arg in args]
        paths = []
        for selector in self._words.values():
            path = self._absolute(selector["path"])
            if "[" in path:
                path = os.path.relpath(path, start)
            while "[" in path:
                path = os.path.dirname(path) or "."
            paths.append(path)
        unique = dict.fromkeys(paths)
        return [path for path in unique if not any(str(parent) in unique for parent in Path(path).parents)]

    def named_paths(self) -> list[str]:
        """The paths that plain pytest would have been given; none for a run of everything."""
        is_whole = not self._words and "" in self._targets
        return [] if is_whole else [self._absolute(path) for path in sorted(self._targets)]

    @property
    def excludes_files(self) -> bool:
        return bool(self._exclude.paths)

    def typed_order(self) -> Callable[[str, list[str]], int] | None:
        """Ranks a test by the first word that names it. Paths alone need none: as arguments they keep their order."""
        runfiles = self._context.runfiles
        words = runfiles["order"] if runfiles else [word.get("id", word["path"]) for word in self._words.values()]
        if len(words) < 2 or not (self.include.ids or runfiles):
            return None
        ranks = {word: rank for rank, word in reversed(list(enumerate(words)))}
        return lambda file, ids: min(ranks.get(name, len(words)) for name in (*ids, *lineage(file)))

    def reaches(self, path: str) -> bool:
        """Whether a file or folder can hold a selected test."""
        return (path in self._ways or self.include.holds(path)) and not self._exclude.holds(path)

    def wants(self, file: str, ids: list[str]) -> bool:
        """`ids` are a test's own and those of the nodes around it."""
        if self._exclude.holds(file) or not self._exclude.ids.keys().isdisjoint(ids):
            return False
        # A plugin's check of a whole folder or session runs with whatever was typed.
        if self._words and file in self._ways and file not in self._targets:
            return True
        return self.include.holds(file) or not self.include.ids.keys().isdisjoint(ids)

    def unmatched(self, ids: set[str], files: set[str]) -> list[str]:
        """The selectors that matched nothing, given the ids and files that were found."""
        folders = {folder for file in files for folder in lineage(file)}
        empty = [word for word, found in self._words.items() if "id" not in found and found["path"] not in folders]
        missing = [test for test in self.include.ids if test not in ids]
        return self._lost + empty + missing

    def _modules(self) -> Iterator[str]:
        found = map(self._find_module, self._config.known_args_namespace.file_or_dir)
        return (path.partition("::")[0] for path in found if path)

    def _absolute(self, path: str) -> str:
        return os.path.normpath(os.path.join(self._root, path))

    def _find_module(self, word: str) -> str | None:
        return find_module(word, self._context, self._config) if self._config.known_args_namespace.pyargs else None

    def _resolve(self, word: str) -> dict[str, str] | None:
        path, separator, rest = (self._find_module(word) or word).partition("::")
        rootdir = str(self._config.rootpath)
        candidates = [os.path.join(self._root, path)]
        if path.startswith(self._prefix):
            candidates.insert(0 if separator else 1, os.path.join(rootdir, path[len(self._prefix) :]))
        for candidate in map(os.path.normpath, candidates):
            file = self._places.relative(candidate)
            if file is None or not os.path.exists(candidate):
                continue
            if not separator:
                return {"path": file}
            module = os.path.relpath(candidate, rootdir).replace(os.sep, "/")
            return {"path": file, "id": f"{self._prefix}{module}::{rest}"}
        return None
