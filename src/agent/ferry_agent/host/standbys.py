"""The agent's standby processes: which there are, and what each should import."""

from __future__ import annotations

import atexit
import contextlib
import hashlib
import json
import os
import shutil
import subprocess
import threading
import time
from typing import Iterator, NamedTuple

from ferry_agent.host.files import remove
from ferry_agent.host.process import Process, session_argv
from ferry_agent.job import Json
from ferry_agent.layout.contents import files_in
from ferry_agent.layout.model import Layout, absolute
from ferry_agent.warm.imports import STANDARD
from ferry_agent.warm.plan import make_plan

IDLE = 600.0
# Seconds that a run waits for a standby which is still importing.
PATIENCE = 30.0
# How many ways of starting pytest keep standbys, and how often one is started again without a step that it refused.
KEPT = 2
RETRIES = 12
# Runs after which refused steps are tried again, since the cause may have been edited away.
SECOND_CHANCE = 50


class Start(NamedTuple):
    """A standby serves only a run that starts in just the same way."""

    python: str
    cwd: str
    env: dict[str, str]
    args: list[str]


class Standby(Process):
    def __init__(self, start: Start, plan: Json, files: list[str]) -> None:
        # What test modules imported is of use only to a run of the same files.
        self.files = files if any(step["late"] and step["kind"] != STANDARD for step in plan["steps"]) else None
        self.steps = [step["name"] for step in plan["steps"] if step["kind"] != STANDARD]
        self.prepared = threading.Event()
        self.ready = False
        self.culprit: str | None = None
        self._plan = {**plan, "args": start.args}
        super().__init__(session_argv(start.python, "standby", ""), start.cwd, start.env, 0, subprocess.PIPE)

    def begin(self, path: str, room: int) -> None:
        self._transcript.room = room
        self._send(path)
        self._close_input()

    def discard(self) -> None:
        self._plan = {}
        with contextlib.suppress(OSError):  # Python 3.8 raises if it has just ended.
            self._popen.kill()
        self._close_input()

    def _send(self, value: object) -> None:
        assert self._popen.stdin
        with contextlib.suppress(OSError, ValueError):  # It has ended, which its status shows.
            self._popen.stdin.write(json.dumps(value).encode() + b"\n")
            self._popen.stdin.flush()

    def _close_input(self) -> None:
        assert self._popen.stdin
        with contextlib.suppress(OSError):
            self._popen.stdin.close()

    def _drain(self) -> None:
        assert self._popen.stdout
        self._send(self._plan)
        step = None
        while (line := self._popen.stdout.readline()).startswith(b"\0") and line.strip() != b"\0":
            step = line[1:].decode(errors="replace").strip()
        self.ready = line.strip() == b"\0"
        if not self.ready:
            self.culprit = step if self._plan else None
            self.discard()
        self.prepared.set()
        super()._drain()


class Reserve:
    """One standby holds libraries and the project's code. Another holds libraries alone, for when that is edited."""

    def __init__(self, start: Start) -> None:
        self.start = start
        self._records: list[list[Json]] = []
        self._files: list[str] = []
        self._refused: set[str] = set()
        self._runs = 0
        self._standbys: dict[bool, Standby] = {}
        self._changed = threading.Condition()
        self._timer: threading.Timer | None = None

    def offers(self, files: list[str], stop: threading.Event) -> Iterator[Standby]:
        """The best first. Whoever takes one must begin it."""
        deadline = time.monotonic() + PATIENCE
        for with_project in (True, False):
            with self._changed:
                while (standby := self._standbys.get(with_project)) and standby.files in (None, files):
                    if stop.is_set() or time.monotonic() > deadline:
                        return
                    if standby.ready:
                        del self._standbys[with_project]
                        break
                    self._changed.wait(0.1)
                else:
                    continue
            yield standby

    def refuse(self, name: str) -> None:
        with self._changed:
            self._refused.add(name)

    def refill(self, record: list[Json], files: list[str]) -> None:
        with self._changed:
            self._records, self._files = [*self._records[-1:], record], files
            self._runs += 1
            if self._runs % SECOND_CHANCE == 0:
                self._refused.clear()
            for with_project in (True, False):
                self._fill(with_project, RETRIES)
            if self._timer:
                self._timer.cancel()
            self._timer = threading.Timer(IDLE, self.close)
            self._timer.daemon = True
            self._timer.start()

    def close(self) -> None:
        with self._changed:
            while self._standbys:
                self._standbys.popitem()[1].discard()

    def _fill(self, with_project: bool, retries: int) -> None:
        plan = make_plan(self._records, self._refused, with_project)
        old = self._standbys.pop(with_project, None)
        names = [step["name"] for step in plan["steps"] if step["kind"] != STANDARD]
        if old and old.steps == names and old.files in (None, self._files) and old.wait(0) is None and not old.culprit:
            self._standbys[with_project] = old
            return
        if old:
            old.discard()
        if retries and (not with_project or any(step["project"] for step in plan["steps"])):
            with contextlib.suppress(OSError):  # The next run is cold, and reports the cause if it meets it too.
                standby = self._standbys[with_project] = Standby(self.start, plan, self._files)
                threading.Thread(target=self._attend, args=(standby, with_project, retries), daemon=True).start()

    def _attend(self, standby: Standby, with_project: bool, retries: int) -> None:
        standby.prepared.wait()
        with self._changed:
            if not standby.ready and self._standbys.get(with_project) is standby:
                del self._standbys[with_project]
                if standby.culprit:
                    self._refused.add(standby.culprit)
                    self._fill(with_project, retries - 1)
            self._changed.notify_all()


class Standbys:
    def __init__(self) -> None:
        self._reserves: list[Reserve] = []
        self._folder = ""
        self._lock = threading.Lock()
        atexit.register(self.close)

    def reserve(self, start: Start) -> Reserve:
        with self._lock:
            found = next((one for one in self._reserves if one.start == start), None) or Reserve(start)
            self._reserves = [*(one for one in self._reserves if one is not found), found]
            while len(self._reserves) > KEPT:
                self._reserves.pop(0).close()
            return found

    def pin(self, layout: Layout, home: str) -> None:
        """Moves a layout's files out of the run's folder, to one that has the same name while they are the same."""
        made, digest = os.path.dirname(layout["site"]), hashlib.sha256()
        for name in sorted(files_in(made)):
            with open(absolute(made, name), "rb") as file:
                digest.update(repr((name, file.read())).encode())
        with self._lock:
            self._folder = self._folder or os.path.join(home, "runs", f"warm-{os.urandom(4).hex()}")
            kept = os.path.join(self._folder, digest.hexdigest()[:16])
            if not os.path.isdir(kept):
                shutil.copytree(made, kept)
            os.utime(self._folder)
        layout["site"] = layout["site"].replace(made, kept)
        layout["paths"] = [path.replace(made, kept) for path in layout["paths"]]
        layout["scripts"] = [path.replace(made, kept) for path in layout["scripts"]]

    def close(self) -> None:
        for reserve in self._reserves:
            reserve.close()
        if self._folder:
            with contextlib.suppress(OSError):
                remove(self._folder)


# They outlive each run, and end with the agent.
STANDBYS = Standbys()
