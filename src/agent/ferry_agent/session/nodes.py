"""Describes pytest's nodes and fixtures to Ferry."""

from __future__ import annotations

import inspect
from typing import Any, Iterator, NamedTuple

import pytest

from ferry_agent.job import Json
from ferry_agent.session.context import Context
from ferry_agent.session.source import locate_class, locate_function

# Marks that say how a test is made, not what kind of test it is.
UNLISTED_MARKS = {"parametrize", "usefixtures", "filterwarnings"}


class Test(NamedTuple):
    item: pytest.Item
    id: str
    file: str
    # The id of the function that it is a parameter case of.
    function: str | None
    # The collectors between the file and the test, outermost first, with their ids.
    classes: list[tuple[Any, str]]

    def ids(self) -> list[str]:
        return [self.id, *([self.function] if self.function else []), *(name for _, name in self.classes)]


class Describer:
    def __init__(self, context: Context) -> None:
        self._places = context.places
        self._prefix: str = context.job["idPrefix"]
        self._file_ids: dict[str, str] = context.runfiles["ids"] if context.runfiles else {}
        self._with_fixtures = context.job["mode"] == "collect"
        self._homes: dict[Any, tuple[str, list[tuple[Any, str]]]] = {}
        self._fixture_files: dict[Any, str | None] = {}

    def identify(self, item: pytest.Item) -> Test:
        parent: Any = item.parent
        file, classes = self._homes.get(parent) or self._find_home(item)
        name = getattr(item, "originalname", item.name)
        function = self._name(f"{parent.nodeid}::{name}", file) if name != item.name else None
        return Test(item, self._name(without_group(item.nodeid, item.config), file), file, function, classes)

    def _find_home(self, item: pytest.Item) -> tuple[str, list[tuple[Any, str]]]:
        """The file that collected it, though it may have another path of its own, and the collectors below that."""
        chain: list[Any] = item.listchain()[:-1]
        last = max((index for index, node in enumerate(chain) if isinstance(node, pytest.File)), default=None)
        if last is None:
            return self._places.relative(item.path) or "", []
        file = self._places.relative(chain[last].path) or ""
        home = self._homes[item.parent] = file, [(node, self._name(node.nodeid, file)) for node in chain[last + 1 :]]
        return home

    def _name(self, node_id: str, file: str) -> str:
        if file in self._file_ids:  # Bazel allows no colon in a file's name.
            node_id = self._file_ids[file] + "".join(node_id.partition("::")[1:])
        return self._prefix + node_id

    def nodes(self, tests: list[Test]) -> list[Json]:
        """The nodes of one file, each after its parent."""
        found: dict[str, Json] = {}
        for test in tests:
            parent: Json = {}
            for node, node_id in test.classes:
                if node_id not in found:
                    where = self._at(locate_class(node.obj) if isinstance(node, pytest.Class) else None, test.file)
                    found[node_id] = {"id": node_id, "name": node.name, "kind": "class", **parent, **where}
                parent = {"parent": node_id}
            if test.function:
                if test.function not in found:
                    name = getattr(test.item, "originalname", "")
                    found[test.function] = {"id": test.function, "name": name, "kind": "function", **parent}
                    found[test.function].update(self._locate(test))
                parent = {"parent": test.function}
                where = {key: value for key, value in found[test.function].items() if key in ("line", "definedIn")}
            else:
                where = self._locate(test)
            found[test.id] = {"id": test.id, "name": test.item.name, "kind": "test", **parent, **where}
            marks = list(dict.fromkeys(m.name for m in test.item.iter_markers() if m.name not in UNLISTED_MARKS))
            if marks:
                found[test.id]["marks"] = marks
            if self._with_fixtures and (fixtures := dict(self._fixtures_of(test.item))):
                found[test.id]["fixtures"] = fixtures
        return list(found.values())

    def fixtures(self, session: pytest.Session) -> list[Json]:
        manager: Any = session._fixturemanager
        found = {}
        for definition in all_definitions(manager):
            name = definition.argname
            place, file = locate_function(definition.func), self._fixture_file(definition)
            plugin = str(getattr(definition.func, "__module__", ""))
            if not file and name.startswith("_"):
                continue
            found[name, place] = {
                "name": name,
                **({"file": file, "line": place[1]} if file and place else {"plugin": plugin}),
                "scope": definition.scope,
                "autouse": is_autouse(definition, manager),
                "doc": inspect.cleandoc(definition.func.__doc__ or "")[:4000],
                "needs": list(definition.argnames),
            }
        return list(found.values())

    def _fixture_file(self, definition: Any) -> str | None:
        if definition not in self._fixture_files:
            place = locate_function(definition.func)
            self._fixture_files[definition] = self._places.source(place[0]) if place else None
        return self._fixture_files[definition]

    def _fixtures_of(self, item: pytest.Item) -> Iterator[tuple[str, str]]:
        info = getattr(item, "_fixtureinfo", None)
        if info is None:
            return
        names = list(info.names_closure)
        for name in names:
            chain = info.name2fixturedefs.get(name) or visible_definitions(item, name)
            file = self._fixture_file(chain[-1]) if chain else None
            if file:
                yield name, file
            # Before pytest 9 the closure leaves out what an overridden fixture needs.
            for inner, outer in zip(chain[::-1], chain[-2::-1]):
                if name not in inner.argnames:
                    break
                names += [needed for needed in outer.argnames if needed not in names]

    def _locate(self, test: Test) -> Json:
        place = locate_function(getattr(test.item, "obj", None)) if isinstance(test.item, pytest.Function) else None
        if place is None or not self._places.source(place[0]):
            path, line, _ = test.item.reportinfo()
            place = (str(path), line + 1) if isinstance(line, int) and line >= 0 else None
        return self._at(place, test.file)

    def _at(self, place: tuple[str, int] | None, listed_in: str) -> Json:
        file = self._places.source(place[0]) if place else None
        if not place or not file:
            return {}
        return {"line": place[1]} if file == listed_in else {"line": place[1], "definedIn": file}


def all_definitions(manager: Any) -> list[Any]:
    """pytest has no public list. Should it move its tables again, that costs the fixtures and not the tests."""
    groups = list(getattr(manager, "_arg2fixturedefs", {}).values())
    for table in ("_arg2node2fixturedefs", "_arg2nodeid2fixturedefs"):  # From pytest 9.2.
        groups += [group for by_node in getattr(manager, table, {}).values() for group in by_node.values()]
    return [definition for group in groups for definition in group]


def is_autouse(definition: Any, manager: Any) -> bool:
    if hasattr(definition, "_autouse"):
        return bool(definition._autouse)
    return definition.argname in manager._nodeid_autousenames.get(definition.baseid, ())


def visible_definitions(item: pytest.Item, name: str) -> list[Any]:
    manager: Any = item.session._fixturemanager
    return list(manager.getfixturedefs(name, item if pytest.version_tuple[:2] >= (8, 1) else item.nodeid) or ())


def without_group(node_id: str, config: pytest.Config) -> str:
    """xdist's `loadgroup` appends `@group` to ids, in runs only."""
    grouped = getattr(config.option, "loadgroup", False) or getattr(config.option, "dist", None) == "loadgroup"
    at = node_id.rfind("@")
    return node_id[:at] if grouped and at > max(node_id.rfind("]"), node_id.rfind("::")) else node_id
