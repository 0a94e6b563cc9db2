"""Lets one shard install and build while the others wait, so that they find it all done, or hear why it failed."""

from __future__ import annotations

import contextlib
import os
import threading
from typing import Iterator

from ferry_agent.environment.model import Stopped, Unprepared, WheelsWanted
from ferry_agent.host.files import Lock
from ferry_agent.host.records import read_record, write_record

POLL = 0.02
LONGEST_POLL = 1.0


@contextlib.contextmanager
def after_the_first(folder: str, stop: threading.Event) -> Iterator[None]:
    """`folder` is a supervisor's own. It does nothing for one that has no other shards' folders beside it."""
    common = os.path.dirname(folder)
    if os.path.basename(common) != "shards":
        yield
        return
    path, pause = os.path.join(common, "prepared.json"), POLL
    lock = None
    while (verdict := read_record(path)) is None and not lock:
        lock = Lock.take(os.path.join(common, "preparing"))
        if not lock and stop.wait(pause := min(pause * 1.1, LONGEST_POLL)):
            raise Stopped
    if lock and verdict is None:
        try:
            yield
            write_record(path, {})
        except Unprepared as error:
            write_record(path, {"message": str(error), "wanted": getattr(error, "wanted", None)})
            raise
        finally:
            lock.release()
        return
    if lock:
        lock.release()
    if verdict:
        raise (
            WheelsWanted(verdict["message"], verdict["wanted"]) if verdict["wanted"] else Unprepared(verdict["message"])
        )
    yield
