"""Copies the log of a run without shards from the compute node, with the shape of the relay for shards."""

from __future__ import annotations

import itertools
import json
import os

from ferry_agent.host.ending import finished
from ferry_agent.host.lines import Lines
from ferry_agent.host.runlog import NAME, RunLog, event_in
from ferry_agent.job import Json
from ferry_agent.shards.relay import kind_of, shard_folder

# Starts the events that the login node adds, which tells them from copied ones.
OWN = {"login": True}


class SoleRelay:
    def __init__(self, log: RunLog, folder: str) -> None:
        """It goes on after whatever an earlier relay has put into `log`."""
        self._log = log
        self._lines = Lines(os.path.join(shard_folder(folder, 0), NAME))
        self._end = finished("stopped")
        self.open = {0}
        with open(log.path, "rb") as file:
            events = (event_in(line) for line in file)
            # The compute node's first event is `started`.
            since = itertools.dropwhile(lambda event: kind_of(event) != "started", events)
            self._copied = sum(not event.startswith(b'{"login"') for event in since)

    def pump(self) -> bool:
        events = [event_in(line) for line in self._lines.read()] if self.open else []
        any_new = bool(events)
        if events and kind_of(events[-1]) == "finished":
            self._end = json.loads(events.pop())
            self.open.clear()
        known = min(self._copied, len(events))
        self._copied -= known
        if events[known:]:
            self._log.append(events[known:])
        return any_new

    def lose(self, shard: int, message: str, status: str = "target") -> None:
        while self.pump():
            pass
        if self.open:
            self._end = finished(status, message)
            self.open.clear()

    def end(self) -> Json:
        return self._end
