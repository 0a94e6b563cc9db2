"""What was written into a tree, so that the next run can tell which of its files are untouched."""

from __future__ import annotations

import json
import os
from typing import Any, Dict, List

from ferry_agent.host.records import write_whole
from ferry_agent.job import Json

# Path to its `record`.
State = Dict[str, List[Any]]

NAME = "state.json"
VERSION = 1
# What this agent last read or wrote for a tree. While the file holds those bytes, it need not be parsed.
SAVED: dict[str, tuple[bytes, State]] = {}


def record(entry: Json, status: os.stat_result) -> list[Any]:
    return [entry["hash"], entry["executable"], status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_mode]


def read_state(slot: str) -> State:
    try:
        with open(os.path.join(slot, NAME), "rb") as file:
            data = file.read()
        known, state = SAVED.get(slot, (None, {}))
        if data != known:
            saved = json.loads(data)
            state = dict(saved["files"]) if saved["version"] == VERSION else {}
            SAVED[slot] = data, state
        return dict(state)
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def write_state(slot: str, state: State) -> None:
    data = json.dumps({"version": VERSION, "files": state}).encode()
    write_whole(os.path.join(slot, NAME), data)
    SAVED[slot] = data, dict(state)
