"""Sends Ferry a run's log from an offset, and takes the run over if its agent has died."""

from __future__ import annotations

import os
import platform
import time
from typing import BinaryIO, Callable

from ferry_agent.host.files import Lock
from ferry_agent.host.keeper import PULSE, Keeper
from ferry_agent.host.link import Link
from ferry_agent.host.runfolder import ABANDONED, DONE, OVER, OWNER, SEEN, STOP, STOPPED, VOID, RunFolder
from ferry_agent.job import Json

LOG_PIECE = 1 << 17
LONGEST_LINE = 40 << 20
# Each piece wakes both ends, which slows a run of many quick tests. After its first second, news gathers this long.
PROMPT_FOR = 1.0
GATHER = 0.1
# Not every shared file system shares its locks. So another host's agent is dead only after this long without a pulse.
FOREIGN_SILENCE = 20.0


class Follower:
    def __init__(self, link: Link, exchange: int, folder: RunFolder, offset: int, prompt: bool = False) -> None:
        self.keeper: Keeper | None = None
        self._link, self._exchange, self._folder, self._offset = link, exchange, folder, offset
        self._prompt_until = float("inf") if prompt else time.monotonic() + PROMPT_FOR
        self._file: BinaryIO | None = None
        self._stopping = False
        self._owner = "", time.monotonic()

    def stop(self) -> None:
        self._stopping = True
        if self.keeper:
            self.keeper.stop()
        elif not self._folder.read(OVER):
            self._folder.ask_to_stop(STOPPED)

    def follow(self, adopt: Callable[[RunFolder, Lock], Keeper]) -> Json | None:
        """The reply that ends the exchange; None if Ferry has gone."""
        try:
            outcome = None if self.keeper else self._follow_other(adopt)
            outcome = self._follow_own(self.keeper) if self.keeper else outcome
        finally:
            if self._file:
                self._file.close()
        if outcome == VOID:
            return {"type": "unknown"}
        if outcome == DONE:
            return {"type": "end", "abandoned": self._folder.read(STOP) == ABANDONED}
        return {"type": "error", "message": outcome} if outcome else None

    def _follow_own(self, keeper: Keeper) -> str | None:
        if self._stopping:
            keeper.stop()
        while True:
            keeper.log.grown.clear()
            last = keeper.over.is_set()
            if not self._send():
                return None
            if last:
                return keeper.outcome
            if time.monotonic() > self._prompt_until:
                keeper.over.wait(GATHER)
            keeper.log.grown.wait()

    def _follow_other(self, adopt: Callable[[RunFolder, Lock], Keeper]) -> str | None:
        """Also returns once this agent keeps the run."""
        folder, due = self._folder, 0.0
        while True:
            if self._stopping:  # Its folder may not have been there yet.
                self.stop()
            # Another Ferry that followed it too has it removed at its end.
            outcome = folder.read(OVER) or (DONE if self._file and not folder.exists() else "")
            if not self._send():
                return None
            if outcome:
                return outcome
            if time.monotonic() > due:
                due = time.monotonic() + PULSE / 2
                folder.write(SEEN, os.urandom(8).hex())
                if lock := folder.take():
                    if not self._file and not os.path.exists(folder.log):
                        try:
                            os.makedirs(folder.path, exist_ok=True)
                            folder.write(VOID, VOID)
                        finally:
                            lock.release()
                        return VOID
                    if folder.exists() and not folder.read(OVER) and not self._lives_elsewhere():
                        self.keeper = adopt(folder, lock)
                        return None
                    lock.release()
            time.sleep(GATHER)

    def _lives_elsewhere(self) -> bool:
        owner = self._folder.read(OWNER)
        if owner != self._owner[0]:
            self._owner = owner, time.monotonic()
        is_foreign = owner.partition("\n")[0] not in ("", platform.node())
        return is_foreign and time.monotonic() - self._owner[1] < FOREIGN_SILENCE

    def _send(self) -> bool:
        """Whole lines only: the torn end that a dead agent left is cut off by the next."""
        if not self._file:
            try:
                self._file = open(self._folder.log, "rb", buffering=0)  # noqa: SIM115
            except FileNotFoundError:
                return self._link.is_up
        size = LOG_PIECE
        while True:
            self._file.seek(self._offset)
            data = self._file.read(size)
            end = len(data) if len(data) == LONGEST_LINE else data.rfind(b"\n") + 1
            if end:
                if not self._link.write({"type": "log", "id": self._exchange}, data[:end]):
                    return False
                self._offset, size = self._offset + end, LOG_PIECE
            elif len(data) == size:
                size = min(size * 4, LONGEST_LINE)
            else:
                return self._link.is_up
