"""What preparing an environment gives, and the ways in which it ends early."""

from __future__ import annotations

import os
import re
from typing import Mapping, NamedTuple

from ferry_agent.job import Json


class Environment(NamedTuple):
    """Start `python`, or put `sites` first on the path of the target's own interpreter, which needs none."""

    python: str
    sites: list[str]
    scripts: list[str]

    def activate(self, variables: Mapping[str, str]) -> dict[str, str]:
        if not self.scripts:
            return dict(variables)
        return {**variables, "PATH": os.pathsep.join([*self.scripts, variables.get("PATH", os.defpath)])}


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
