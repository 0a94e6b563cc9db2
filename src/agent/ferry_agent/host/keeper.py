"""Keeps one run going, whether or not Ferry is there, until it ends, is stopped, or has been abandoned."""

from __future__ import annotations

import contextlib
import itertools
import platform
import threading
import time
from typing import Callable

from ferry_agent.host.ending import describe, finished
from ferry_agent.host.executors import Executor
from ferry_agent.host.family import AGENT_MARK
from ferry_agent.host.files import Lock
from ferry_agent.host.link import Link
from ferry_agent.host.runfolder import ABANDONED, DONE, OVER, REPLACED, SEEN, STOP, STOPPED, Owner, RunFolder
from ferry_agent.host.runlog import RunLog
from ferry_agent.host.upkeep import prune

POLL = 0.2
# Seconds between two signs of life in the run's folder, from its keeper or a follower.
PULSE = 1.0


class Keeper:
    """With `patience`, the run outlives the link by that many seconds, and its folder stays until Ferry forgets it."""

    def __init__(self, folder: RunFolder, lock: Lock | None, log: RunLog, executor: Executor, patience: float) -> None:
        self.folder, self.log, self.executor, self.patience = folder, log, executor, patience
        self.over = threading.Event()
        self.outcome = DONE
        self._lock = lock
        self._thread: threading.Thread | None = None

    def start(self, home: str, link: Link, release: Callable[[], None], after: RunFolder | None = None) -> None:
        """`release` frees what the run held. `after` is a run that must end first."""
        if self.patience:
            # NFS remembers for a while that a file was missing, but reads one that exists afresh.
            for mark in (SEEN, REPLACED, STOP, OVER):
                self.folder.write(mark, "")
            self._pulse(0)
            threading.Thread(target=self._watch, args=(link, after), daemon=True).start()
        self._thread = threading.Thread(target=self._run, args=(home, release, after))
        self._thread.start()

    def stop(self, why: str = STOPPED) -> None:
        if self.patience:
            self.folder.ask_to_stop(why)
        self.executor.stop.set()

    def wait(self, seconds: float | None) -> bool:
        """Whether it has ended and tidied up."""
        assert self._thread
        self._thread.join(seconds)
        return not self._thread.is_alive()

    def _run(self, home: str, release: Callable[[], None], after: RunFolder | None) -> None:
        try:
            if after:
                self._wait_for(after)
            if after and self.executor.stop.is_set():
                self.log.emit(finished("stopped"))
            else:
                self.executor.run()
        except Exception as error:
            self.outcome = describe(error, home)
        finally:
            self.log.close()
            release()
            if self.patience:
                self.folder.write(OVER, self.outcome)
            if self._lock:
                self._lock.release()
            self.over.set()
            self.log.grown.set()
        prune(home)

    def _wait_for(self, before: RunFolder) -> None:
        self.log.emit({"type": "phase", "text": "waiting for the pytest root before"})
        going = True
        while going and not self.executor.stop.wait(POLL):
            going = before.is_kept()
            if why := before.read(STOP):
                self.stop(why)

    def _pulse(self, count: int) -> None:
        self.folder.pulse(Owner(platform.node(), AGENT_MARK, self.patience), count)

    def _watch(self, link: Link, after: RunFolder | None) -> None:
        seen, followed_at = "", time.monotonic()
        # A run that was picked up has been reached over a new link before.
        replaced = self.folder.read(REPLACED)
        for tick in itertools.count(1):
            ended = self.over.wait(POLL)
            if link.is_up and self.folder.read(REPLACED) != replaced:
                link.cut()
            if ended:
                return
            if self.folder.read(STOP):
                self.executor.stop.set()
            if tick % round(PULSE / POLL) == 0:
                self._pulse(tick)
            before, seen = seen, self.folder.read(SEEN)
            with contextlib.suppress(OSError):
                if link.is_up or seen != before or (after and after.is_kept()):
                    followed_at = time.monotonic()
            if time.monotonic() - followed_at > self.patience + PULSE:
                self.stop(ABANDONED)
