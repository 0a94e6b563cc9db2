"""A pytest plugin that narrows a session to one shard's tests, and tells Ferry what it saw of the others'."""

from __future__ import annotations

import hashlib
import json
import os
import re
from collections import defaultdict

import pytest

from ferry_agent.job import Json, Shards
from ferry_agent.notebook.formats import is_notebook
from ferry_agent.session.channel import BATCH, Channel
from ferry_agent.session.nodes import Test
from ferry_agent.shards.ownership import Candidate, Ownership, stable_hash
from ferry_agent.shards.source import Definition, read_definitions

# The first few shards describe all tests, so that Ferry knows those of a shard that is lost before it collects.
# If every shard did, events would grow as shards times tests. src/run/shards/merge.ts has the same number.
WITNESSES = 3


class Share:
    def __init__(self, shards: Shards) -> None:
        (self._shard,) = shards["here"]
        self.is_witness = self._shard < WITNESSES
        # Notebooks of other shards, each with its owner.
        self.unopened: dict[str, int] = {}
        self._ownership = Ownership(shards)
        self._notebooks: set[str] = set()
        self._owned: list[tuple[Test, int]] = []
        self._cases: dict[tuple[object, str], list[str]] = defaultdict(list)
        self._ranks: dict[tuple[object, str], dict[str, int]] = {}
        self._definitions: dict[str, dict[tuple[str, ...], Definition]] = {}

    @pytest.hookimpl(tryfirst=True)
    def pytest_configure(self, config: pytest.Config) -> None:
        """Shards would empty each other's base folder, and overwrite each other's report."""
        option = config.option
        if hasattr(config, "workerinput"):
            return
        if getattr(option, "basetemp", None):
            os.makedirs(option.basetemp, exist_ok=True)
            option.basetemp = os.path.join(option.basetemp, f"shard-{self._shard + 1}")
        if getattr(option, "xmlpath", None):
            stem, extension = os.path.splitext(option.xmlpath)
            option.xmlpath = f"{stem}-{self._shard + 1}{extension}"

    def pytest_itemcollected(self, item: pytest.Item) -> None:
        if hasattr(item, "callspec"):
            self._cases[item.parent, getattr(item, "originalname", "")].append(item.name)

    def opens(self, file: str, path: str) -> bool:
        """Collecting a notebook runs its cells, which only its owner may do."""
        if not is_notebook(path):
            return True
        self._notebooks.add(file)
        owner = self._ownership.sharers(file)[0]
        if owner != self._shard:
            self.unopened[file] = owner
        return owner == self._shard

    def speaks_for(self, file: str) -> bool:
        """Whether to report that the file is broken or skipped."""
        # A notebook's error may stand in a file that it runs, which no other shard has seen.
        return (
            self.is_witness
            or bool(self._notebooks - self.unopened.keys())
            or self._shard in self._ownership.sharers(file)
        )

    def keep(self, tests: list[Test]) -> list[Test]:
        whole = {test.function for test in tests if test.function and not self._is_separable(test)}
        self._owned = [(test, self._owner(test, test.function in whole)) for test in tests]
        return [test for test, owner in self._owned if owner == self._shard]

    def to_describe(self, tests: list[Test]) -> list[Test]:
        own = {test.item for test, owner in self._owned if owner == self._shard}
        return (
            tests if self.is_witness else [test for test in tests if test.item in own or test.file in self._notebooks]
        )

    def announce(self, channel: Channel, maxfail: int) -> Json:
        """Sends a witness's roster, and returns the `view` of src/protocol/events.ts."""
        common = [(test, owner) for test, owner in self._owned if test.file not in self._notebooks]
        others = [(test.id, owner) for test, owner in common if owner != self._shard] if self.is_witness else []
        for start in range(0, len(others), BATCH):
            ids, owners = zip(*others[start : start + BATCH])
            channel.emit({"type": "roster", "ids": ids, "owners": owners})
        # Cases count by their function, since their ids may change with each collection.
        names = sorted((test.function or test.id, owner) for test, owner in common)
        return {
            "digest": hashlib.sha256(json.dumps(names).encode()).hexdigest()[:16],
            "witness": self.is_witness,
            "unopened": list(self.unopened.items()) if self.is_witness else [],
            "maxfail": maxfail,
        }

    def _owner(self, test: Test, whole: bool) -> int:
        """`whole`: all cases of its function go to one shard."""
        sharers = self._ownership.sharers(test.file)
        if test.file in self._notebooks:
            return sharers[0]
        if group := test.item.get_closest_marker("xdist_group"):
            return self._ownership.owner_of_group(str(group.args[0] if group.args else group.kwargs.get("name")))
        name = test.function if whole and test.function else test.id
        turn = self._turn(test) if len(sharers) > 1 else 0
        return self._ownership.owner(Candidate(name, test.file, test.function, turn))

    def _is_separable(self, test: Test) -> bool:
        """Whether a case's id means the same values in every shard."""
        if len(self._ownership.sharers(test.file)) == 1 or self._is_spelled_out(test):
            return True
        # An id such as `path3` is a place in a list, whose order may be a set's or a folder's.
        case = getattr(test.item, "callspec", None)
        is_place = case and any(re.search(rf"(^|-){re.escape(name)}\d+", case.id) for name in case.params)
        return self._ownership.names(test.id) and not is_place

    def _is_spelled_out(self, test: Test) -> bool:
        definition, case = self._definition(test), getattr(test.item, "callspec", None)
        return bool(definition and case and definition.fixed.issuperset(case.params))

    def _definition(self, test: Test) -> Definition | None:
        if test.file not in self._definitions:
            self._definitions[test.file] = read_definitions(str(test.item.path))
        names = *(node.name for node, _ in test.classes), getattr(test.item, "originalname", "")
        return self._definitions[test.file].get(names)

    def _turn(self, test: Test) -> int:
        item = test.item
        if not isinstance(item, pytest.Function):
            # Nothing says that a custom collector's names are the same next time.
            return stable_hash(test.id) if hasattr(item, "dtest") else 0
        definition = self._definition(test)
        if not definition:
            return stable_hash(test.function or test.id)
        if not self._is_spelled_out(test):
            return definition.ordinal
        function = item.parent, item.originalname
        if function not in self._ranks:
            self._ranks[function] = {name: rank for rank, name in enumerate(sorted(self._cases[function]))}
        return definition.ordinal + self._ranks[function].get(item.name, 0)
