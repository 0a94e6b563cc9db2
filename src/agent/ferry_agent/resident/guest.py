"""An attempt in the live interpreter, as its supervisor sees it: like a process, but one that must never be killed."""

from __future__ import annotations

import contextlib
import glob
import os
import signal
import time

from ferry_agent.host.family import MARK, descendants, scan_processes, signal_all
from ferry_agent.host.files import remove
from ferry_agent.host.output import Transcript
from ferry_agent.host.process import GRACE
from ferry_agent.host.records import read_record, write_record
from ferry_agent.job import Json
from ferry_agent.resident.desk import Desk

READ_SIZE = 1 << 22


class Vacated(Exception):
    """The interpreter is gone, and no other will come."""


def proc(pid: int, name: str) -> bytes:
    with contextlib.suppress(OSError), open(f"/proc/{pid}/{name}", "rb") as file:
        return file.read()
    return b""


def is_alive(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    except PermissionError:
        return True
    return pid != 0 and proc(pid, "stat").rpartition(b")")[2].split()[:1] != [b"Z"]


class Guest:
    def __init__(self, desk: Desk, offer: Json, takeover: bool, room: int) -> None:
        self.died = False
        self._desk, self._takeover = desk, takeover
        self._name: str = offer["name"]
        self._mark = os.urandom(8).hex()
        self._pid: int | None = None
        self._transcript = Transcript(room)
        self._offset = 0
        self._elders = set(scan_processes(self._mark)[0])
        os.close(os.open(self._name + ".out", os.O_WRONLY | os.O_CREAT, 0o600))
        write_record(desk.offer, {**offer, "env": {**offer["env"], MARK: self._mark}})

    @property
    def tail(self) -> str:
        return self._transcript.tail

    def wait(self, seconds: float) -> int | None:
        time.sleep(seconds)
        # The seat comes first: an interpreter may take the offer and die between two looks.
        seat = read_record(self._desk.seat) if self._pid is None else None
        empty = seat is not None and not is_alive(seat[0])
        pid = self._find_taker()
        if pid is None:
            if empty and not self._takeover:
                raise Vacated
            if empty and read_record(self._desk.gone) != seat:
                write_record(self._desk.gone, seat)
            return None
        alive = is_alive(pid)
        status: int | None = read_record(self._name + ".status")
        if status is None and not alive:
            self.died = True
            self._end_children(pid)
            return 1
        return status

    def take_output(self) -> str:
        with open(self._name + ".out", "r+b") as file:
            file.seek(self._offset)
            data = file.read(READ_SIZE)
            self._offset += len(data)
            if (
                not self._transcript.room and self._offset > READ_SIZE
            ):  # Or endless output would fill the driver's disk.
                self._offset = file.truncate(0)
        return self._transcript.add(data)

    def stop(self) -> None:
        remove(self._desk.offer)
        pid = self._find_taker()
        if pid is not None:
            write_record(self._name + ".interrupt", True)
            self._await_end()
            self._end_children(pid)
            self._await_end()

    def _find_taker(self) -> int | None:
        for taken in glob.glob(glob.escape(self._name) + ".taken.*") if self._pid is None else ():
            self._pid = int(taken.rpartition(".")[2])
            remove(taken)  # It holds the job's environment.
        return self._pid

    def _await_end(self) -> None:
        deadline = time.monotonic() + GRACE
        while self.wait(0.02) is None and time.monotonic() < deadline:
            pass

    def _end_children(self, interpreter: int) -> None:
        """Only what the attempt started, and never Spark, even if a test was first to need it."""
        parents, marked = scan_processes(self._mark)
        started = marked | {pid for pid, parent in parents.items() if parent == interpreter} - self._elders
        family = descendants(started, parents)
        spark = {pid for pid in family if b"org.apache.spark." in proc(pid, "cmdline")}
        signal_all(family - descendants(spark, parents) - {interpreter, os.getpid()}, signal.SIGKILL)
