"""What the parts of the plugin share in one process."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING

from ferry_agent.job import Attempt
from ferry_agent.layout.traces import Traces
from ferry_agent.places import Places, as_current_folder_spells
from ferry_agent.session.channel import Channel
from ferry_agent.session.installed import TracingChannel
from ferry_agent.session.measure import Measurement

if TYPE_CHECKING:
    from ferry_agent.session.options import OptionRecorder


class Context:
    def __init__(self, path: str) -> None:
        with open(path, "rb") as file:
            self.attempt: Attempt = json.load(file)
        self.path = path
        self.job = self.attempt["job"]
        root, channel, layout = self.attempt["root"], self.attempt["channel"], self.attempt["layout"]
        # Set when the tests run against the project's installed wheel.
        self.installed = layout if layout and (layout["sources"] or layout["leftOut"]) else None
        self.channel = (
            TracingChannel(channel, Traces(self.installed, root, self.job["cwd"]))
            if self.installed
            else Channel(channel)
        )
        self.runfiles = self.job.get("runfiles")
        self.root = as_current_folder_spells(root)
        self.places = Places(root, self.installed, [self.root, *(self.runfiles["aliases"] if self.runfiles else ())])
        self.measurement: Measurement | None = None
        self.options: OptionRecorder | None = None
