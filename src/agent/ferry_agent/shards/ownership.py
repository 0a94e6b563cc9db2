"""Which shard runs a test. Every shard works that out alone, so it never depends on the order of a collection."""

from __future__ import annotations

import zlib
from typing import NamedTuple

from ferry_agent.job import Shards


class Candidate(NamedTuple):
    id: str
    file: str
    # The id of the function that it is a parameter case of.
    function: str | None
    # Spreads the tests that the plan does not name. It is the same for cases whose ids may differ between shards.
    turn: int


def stable_hash(text: str) -> int:
    return zlib.crc32(text.encode(errors="backslashreplace"))


class Ownership:
    def __init__(self, shards: Shards) -> None:
        self._count = shards["count"]
        self._files, self._tests = shards["plan"]["files"], shards["plan"]["tests"]

    def sharers(self, file: str) -> list[int]:
        """A plan that names no file knows nothing of the suite, which may be a single one."""
        first = stable_hash(file) % self._count
        if not self._files:
            return [(first + step) % self._count for step in range(self._count)]
        return self._files.get(file) or [first]

    def names(self, test: str) -> bool:
        return test in self._tests

    def owner(self, test: Candidate) -> int:
        sharers = self.sharers(test.file)
        named = self._tests.get(test.id, self._tests.get(test.function or ""))
        return sharers[test.turn % len(sharers)] if named is None or len(sharers) == 1 else named

    def owner_of_group(self, name: str) -> int:
        """Tests that `xdist_group` keeps on one worker stay in one shard too."""
        return stable_hash(name) % self._count
