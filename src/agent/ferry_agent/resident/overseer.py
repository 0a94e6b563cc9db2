"""The process that sees an order through: it unpacks the parcels, and supervises attempts in the live interpreter."""

from __future__ import annotations

import contextlib
import itertools
import os
import sys
import threading
import time

from ferry_agent.environment.inbox import receive_wheels
from ferry_agent.environment.model import Environment, Stopped
from ferry_agent.host.ending import ended_by, finished
from ferry_agent.host.files import remove
from ferry_agent.host.ledger import Ledger
from ferry_agent.host.process import AGENT_FOLDER, Running
from ferry_agent.host.records import read_record, write_record
from ferry_agent.host.runlog import RunLog
from ferry_agent.host.supervisor import Supervisor
from ferry_agent.host.tree import Changed, Manifest, Tree, apply_changes
from ferry_agent.host.upkeep import Hold, prune
from ferry_agent.job import Job, Json
from ferry_agent.resident.desk import Desk, file_name
from ferry_agent.resident.guest import Guest, Vacated
from ferry_agent.resident.parcel import Outbox, records

MANIFEST_VERSION = 1
TICK = 0.05
CHUNK_EVERY = 0.5
DIED = "The interpreter died"


class Again(Exception):
    """The order is not enough. Its arguments are a message and the `again` of src/protocol/events.ts."""


class LiveSupervisor(Supervisor):
    def __init__(self, overseer: Overseer, job: Job, root: str) -> None:
        super().__init__(job, root, True, overseer.desk.folder, overseer.log, overseer.stop)
        self._overseer = overseer
        self._name = ""

    def resume(self, progress: Json) -> None:
        attempt = self._attempt
        attempt["plan"], attempt["done"], attempt["broken"] = progress["plan"], progress["done"], progress["broken"]
        attempt["seen"], attempt["fenced"] = progress["seen"], progress["fenced"]
        self._verdict.failures = progress["failures"]

    def _is_warm(self) -> bool:
        """A standby is a process of its own, which has no live session."""
        return False

    def _prepare(self) -> Environment:
        environment = super()._prepare()
        for site in environment.sites:
            # The interpreter writes no bytecode, and would compile pytest for each run.
            mark = os.path.join(os.path.dirname(site), "ferry-compiled")
            if not os.path.exists(mark):
                code = "import sys; sys.dont_write_bytecode = False; import pytest, coverage"
                self._provider.run([environment.python, "-c", code], site, dict(os.environ))
                write_record(mark, True)
        return environment

    def _run_tests(self) -> Json:
        try:
            return super()._run_tests()
        except Vacated:
            attempt: Json = dict(self._attempt)
            progress = {key: attempt[key] for key in ("plan", "done", "broken", "seen", "fenced")}
            again = {"why": "interpreter", "progress": {**progress, "failures": self._verdict.failures}}
            return {**finished("done" if attempt["plan"] else "target", f"{DIED}."), "again": again}

    def _start(self, task: str, name: str, cwd: str, env: dict[str, str]) -> Running:
        if task != "pytest":
            return super()._start(task, name, cwd, env)
        self._name = name
        overseer, environment = self._overseer, self._environment
        offer = {
            "name": name,
            "cwd": os.path.normpath(cwd),
            "env": {key: value for key, value in env.items() if os.environ.get(key) != value},
            "python": environment.python,
            "sites": environment.sites,
            "lockstep": overseer.outbox is not None,
        }
        return Guest(overseer.desk, offer, overseer.order["takeover"], self._output.room)

    def _wait(self, process: Running, ledger: Ledger) -> int | None:
        status = super()._wait(process, ledger)
        if isinstance(process, Guest) and process.died:
            ledger.notes.setdefault("cause", DIED)
        return status

    def _forward(self, process: Running, ledger: Ledger) -> None:
        outbox, pause = self._overseer.outbox, self._name + ".pause"
        paused = outbox and os.path.isdir(pause)
        super()._forward(process, ledger)
        if outbox and paused:
            outbox.flush()
            os.rmdir(pause)


class Overseer:
    def __init__(self, desk: Desk) -> None:
        self.desk = desk
        self.order: Json = read_record(desk.order)
        remove(desk.order)
        self.log = RunLog(desk.folder)
        self.stop = threading.Event()
        self.outbox = Outbox(self.order["outbox"], self.log.path) if self.order.get("outbox") else None
        self._over = threading.Event()
        self._tree: Tree | None = None

    def run(self) -> None:
        sys.path[:] = dict.fromkeys([*(entry for entry in sys.path if entry != AGENT_FOLDER), *self.order["path"]])
        hold = Hold(self.desk.home)
        watchers = [threading.Thread(target=work, daemon=True) for work in (self._watch, self._post)]
        for watcher in watchers:
            watcher.start()
        try:
            end = self._supervise()
            if end:
                self.log.emit(end)
        finally:
            if self._tree:
                self._tree.release()
            self._over.set()
            if self.outbox:
                watchers[1].join()
                self.outbox.close()
            remove(self.desk.early)
            hold.release()

    def _supervise(self) -> Json | None:
        """Returns the `finished` event, unless the supervisor came far enough to write its own."""
        try:
            self._unpack().run()
        except Again as error:
            return {**finished("target", error.args[0]), "again": error.args[1]}
        except Changed as error:
            return {**finished("target", f"{error} changed while it was being sent."), "again": {"why": "changed"}}
        except Exception as error:
            return ended_by(error, self.desk.home)
        return None

    def _unpack(self) -> LiveSupervisor:
        heads: dict[str, Json] = {}
        lacking: set[str] = set()
        parcels = (records(parcel, self.desk, self.stop) for parcel in self.order["parcels"])
        for head, body in itertools.chain.from_iterable(parcels):
            heads[head["kind"]] = head
            if head["kind"] == "bundle":
                self._tree = Tree(self.desk.home, file_name(head["key"]), head["name"])
                lacking = set(self._tree.plan(self._manifest(head)))
            elif head["kind"] == "wheels":
                receive_wheels(self.desk.home, {**head, "transfer": self.order["run"]}, body)
            elif head["kind"] == "files" and self._tree:
                data = memoryview(body)
                for path, size, last in head["pieces"]:
                    if path in lacking:
                        self._tree.receive(path, data[:size], last)
                    if last:
                        lacking.discard(path)
                    data = data[size:]
        if lacking:
            raise Again(f"The driver lacks {min(lacking)}.", {"why": "files", "paths": sorted(lacking)})
        if os.path.exists(self.desk.stop):
            raise Stopped
        assert self._tree
        self._tree.complete()
        supervisor = LiveSupervisor(self, heads["job"]["job"], self._tree.root)
        if "resume" in heads:
            supervisor.resume(heads["resume"]["progress"])
        return supervisor

    def _manifest(self, bundle: Json) -> Manifest:
        path = os.path.join(self.desk.home, "manifests", bundle["key"])
        manifest: Manifest = {}
        if "base" in bundle:
            known = read_record(path) or {}
            if (known.get("version"), known.get("id")) != (MANIFEST_VERSION, bundle["base"]):
                raise Again("The driver lacks the project's files.", {"why": "base"})
            manifest = known["entries"]
        apply_changes(manifest, bundle["changes"])
        if bundle.get("base") != bundle["id"]:
            os.makedirs(os.path.dirname(path), exist_ok=True)
            write_record(path, {"version": MANIFEST_VERSION, "id": bundle["id"], "entries": manifest})
        os.utime(path)
        return manifest

    def _watch(self) -> None:
        patience, deadline = (self.order.get(key) or float("inf") for key in ("patience", "deadline"))
        began = time.monotonic()
        while not self._over.wait(TICK) and not os.path.exists(self.desk.stop):
            with contextlib.suppress(OSError):
                if time.time() - os.stat(self.desk.seen).st_mtime < patience and time.monotonic() - began < deadline:
                    continue
                message = "The run was stopped on the driver: its time ran out, or Ferry had stopped following it."
                self.log.emit({"type": "problem", "message": message, "fatal": True})
            break
        self.stop.set()

    def _post(self) -> None:
        """Apart from `_watch`, since a mount can be slow."""
        while self.outbox and not self._over.wait(CHUNK_EVERY):
            self.outbox.flush()
            if os.path.exists(os.path.join(self.order["outbox"], "stop")):
                self.stop.set()


def main(home: str, run: str, lock: str) -> None:
    Overseer(Desk(home, run)).run()
    os.close(int(lock))  # Nobody need wait for the pruning.
    prune(home)
