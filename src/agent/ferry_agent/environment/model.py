"""What preparing an environment gives, and the ways in which it ends early."""

from __future__ import annotations

import re
import sys
from typing import Mapping, NamedTuple

from ferry_agent.job import Json
from ferry_agent.layout.model import put_first


class Environment(NamedTuple):
    """Start `python`, or put `sites` first on the path of the target's own interpreter, which needs none."""

    python: str
    sites: list[str]
    scripts: list[str]

    def activate(self, variables: Mapping[str, str]) -> dict[str, str]:
        return put_first(variables, {"PATH": self.scripts})


# The target's interpreter, as it is.
UNCHANGED = Environment(sys.executable, [], [])


class Unprepared(Exception):
    """Its text tells the user what failed and what to do next."""


class Stopped(Exception):
    """The user stopped the run."""


class WheelsWanted(Unprepared):
    """The target cannot fetch these itself. Ferry can send them and start the job again."""

    def __init__(self, reason: str, wanted: Json) -> None:
        super().__init__(reason)
        self.wanted = wanted


def redact(text: str) -> str:
    """Hides the user, password and query of every URL."""
    return re.sub(r"(://[^\s?]*\?)[^\s\"'#]+", r"\1****", re.sub(r"://(?!git@)[^\s/]*@", "://****@", text))
