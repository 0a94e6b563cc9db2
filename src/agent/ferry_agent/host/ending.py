"""The `finished` event that closes each log, and what it says when an exception ends the run."""

from __future__ import annotations

import traceback

from ferry_agent.environment.model import Stopped, Unprepared, WheelsWanted
from ferry_agent.host.files import explain
from ferry_agent.job import Json


def finished(status: str, message: str | None = None) -> Json:
    return {"type": "finished", "status": status, **({"message": message} if message else {})}


def describe(error: Exception, home: str | None = None) -> str:
    """`home` names the place where an error of the file system does not."""
    if isinstance(error, Unprepared):
        return str(error)
    if isinstance(error, OSError):
        return explain(error, home)
    return f"Ferry's agent failed:\n{''.join(traceback.format_exception(type(error), error, error.__traceback__))}"


def ended_by(error: Exception, home: str | None = None) -> Json:
    if isinstance(error, Stopped):
        return finished("stopped")
    end = finished("target", describe(error, home))
    return {**end, "wanted": error.wanted} if isinstance(error, WheelsWanted) else end
