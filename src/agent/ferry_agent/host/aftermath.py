"""Ends a run whose agent died, where no executor can go on with it."""

from __future__ import annotations

import json
import os
import threading

from ferry_agent.debug.inlet import Inlet
from ferry_agent.host.ending import finished
from ferry_agent.host.files import remove
from ferry_agent.host.reaper import reap
from ferry_agent.host.runfolder import RunFolder
from ferry_agent.host.runlog import NAME, RunLog, event_in

DIED = (
    "Ferry's agent on the target died before the run ended: it was killed, ran out of memory, "
    "or the machine restarted or ends a session's processes at logout. Run again."
)


def has_ended(log: RunLog) -> bool:
    last = b"0 {}"
    with open(log.path, "rb") as file:
        for last in file:  # noqa: B007
            pass
    try:
        return bool(json.loads(event_in(last)).get("type") == "finished")
    except ValueError:
        return False


class Aftermath:
    def __init__(self, folder: RunFolder, log: RunLog, mark: str) -> None:
        """`mark` is that of the dead agent's processes."""
        self.stop = threading.Event()
        self.inlet = Inlet()
        self._folder, self._log, self._mark = folder, log, mark

    def run(self) -> None:
        if not has_ended(self._log):
            if self._mark:
                reap(self._mark, [])
            self._log.emit(finished("target", DIED))
        # The executor's own folders hold secret values.
        for entry in os.scandir(self._folder.path):
            if entry.name != NAME and entry.is_dir():
                remove(entry.path)
