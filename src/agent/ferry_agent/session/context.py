"""What the parts of the plugin share in one process."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING

from ferry_agent.job import Attempt
from ferry_agent.places import Places
from ferry_agent.session.channel import Channel
from ferry_agent.session.measure import Measurement

if TYPE_CHECKING:
    from ferry_agent.session.options import OptionRecorder


class Context:
    def __init__(self, path: str) -> None:
        with open(path, "rb") as file:
            self.attempt: Attempt = json.load(file)
        self.path = path
        self.job = self.attempt["job"]
        self.channel = Channel(self.attempt["channel"])
        self.places = Places(self.attempt["root"])
        self.measurement: Measurement | None = None
        self.options: OptionRecorder | None = None
