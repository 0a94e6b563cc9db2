"""Answers Ferry's requests on stdin and stdout. src/protocol/requests.ts lists them."""

from __future__ import annotations

import json
import os
import platform
import sys
import threading
from typing import Callable

from ferry_agent.environment.inbox import receive_wheels
from ferry_agent.host.aftermath import Aftermath, has_ended
from ferry_agent.host.ending import describe
from ferry_agent.host.executors import executor_for, pick_up
from ferry_agent.host.facts import gather
from ferry_agent.host.files import Lock
from ferry_agent.host.follower import Follower
from ferry_agent.host.keeper import Keeper
from ferry_agent.host.link import Link
from ferry_agent.host.reaper import post_reaper
from ferry_agent.host.runfolder import OVER, REPLACED, RunFolder
from ferry_agent.host.runlog import RunLog
from ferry_agent.host.tree import Changed, Manifest, Tree, apply_changes
from ferry_agent.host.upkeep import Hold, clean
from ferry_agent.job import Json

# Requests that open no exchange.
ASIDES = ("stop", "debug", "ping", "forget")


class Server:
    """Requests with the same `id` belong to one exchange, which an `error` or an `end` closes."""

    def __init__(self, home: str, link: Link, prepare: Callable[[], None]) -> None:
        self._prepare = prepare
        self._holds: dict[int, Hold] = {}
        self._home = home
        self._link = link
        self._manifests: dict[str, Manifest] = {}
        self._trees: dict[int, Tree] = {}
        self._followers: dict[int, Follower] = {}
        self._keepers: dict[int, Keeper] = {}
        self._failed: set[int] = set()
        self._handlers: dict[str, Callable[[Json, bytes], None]] = {
            "survey": self._survey,
            "sync": self._sync,
            "files": self._files,
            "wheels": lambda request, payload: receive_wheels(home, request, payload),
            "start": self._start,
            "attach": self._attach,
            "forget": self._forget,
            "ping": lambda request, payload: None,
            "stop": self._stop,
            "debug": self._debug,
            "check": self._check,
            "clean": self._clean,
        }

    def serve(self) -> None:
        version = sys.version.split()[0]
        self._link.write({"type": "hello", "python": sys.executable, "version": version, "host": platform.node()})
        try:
            while frame := self._link.read():
                if frame[0]["id"] not in self._failed or frame[0]["type"] == "forget":
                    self._guard(frame[0]["id"], self._handle, *frame)
        finally:
            self._go_on_alone()

    def _go_on_alone(self) -> None:
        """Ferry has gone. Runs with patience go on, and all else ends now."""
        keepers = list(self._keepers.values())
        for keeper in keepers:
            if not keeper.patience:
                keeper.stop()
                keeper.wait(None)
                keeper.folder.remove()
        for exchange in {*self._holds, *self._trees} - set(self._keepers):
            self._release(exchange)
        if not all(keeper.over.is_set() for keeper in keepers):
            self._link.let_go()
        for keeper in keepers:
            while not keeper.wait(0.2):
                # As if it were killed: the reaper ends its processes, and a scheduler's job can be picked up.
                if self._link.terminated:
                    os._exit(1)

    def _handle(self, request: Json, payload: bytes) -> None:
        exchange = request["id"]
        if request["type"] not in ASIDES:
            self._link.begin(request)
            if exchange not in self._holds and request["type"] != "clean":
                for abandoned in set(self._holds) - self._going():
                    self._release(abandoned)
                os.makedirs(self._home, 0o700, exist_ok=True)
                self._holds[exchange] = Hold(self._home)
                self._prepare()
        self._handlers[request["type"]](request, payload)

    def _going(self) -> set[int]:
        return {*self._followers, *(one for one, keeper in list(self._keepers.items()) if not keeper.over.is_set())}

    def _check(self, request: Json, payload: bytes) -> None:
        if "slurm" in request:
            from ferry_agent.slurm.upkeep import check  # Other targets do not pay for this import.

            facts = check(self._home, request["slurm"], request["env"])
        else:
            facts = gather(self._home, request["env"])
        self._release(request["id"])
        self._link.write({"type": "answer", "id": request["id"], "value": facts})

    def _clean(self, request: Json, payload: bytes) -> None:
        self._link.write({"type": "answer", "id": request["id"], "value": clean(self._home)})

    def _guard(self, exchange: int, action: Callable[..., None], *args: object) -> None:
        try:
            action(*args)
        except Exception as error:
            self._failed.add(exchange)
            if exchange not in self._going():
                self._release(exchange)
            reply = {"type": "error", "id": exchange, "message": describe(error, self._home)}
            if isinstance(error, Changed):
                reply.update(message=f"{error} changed while it was being sent. Run again.", changed=True)
            self._link.write(reply)

    def _release(self, exchange: int) -> None:
        tree = self._trees.pop(exchange, None)
        if tree:
            tree.release()
        hold = self._holds.pop(exchange, None)
        if hold:
            hold.release()

    def _take_tree(self, request: Json) -> Tree:
        # An exchange that was given up before it started must not keep its tree from this one.
        for abandoned in set(self._trees) - self._going():
            self._release(abandoned)
        tree = self._trees[request["id"]] = Tree(self._home, request["key"], request["name"])
        return tree

    def _survey(self, request: Json, payload: bytes) -> None:
        if request["key"] in self._manifests:
            self._take_tree(request).plan(self._manifests[request["key"]])

    def _sync(self, request: Json, payload: bytes) -> None:
        manifest, changes = dict(self._manifests.get(request["key"], {})), json.loads(payload)
        apply_changes(manifest, changes)
        self._manifests[request["key"]] = manifest
        surveyed = self._trees.get(request["id"])
        if surveyed:
            missing = surveyed.amend(manifest, [path for path, _ in changes])
        else:
            missing = self._take_tree(request).plan(manifest)
        self._link.write({"type": "missing", "id": request["id"]}, json.dumps(missing).encode())

    def _files(self, request: Json, payload: bytes) -> None:
        tree, data = self._trees[request["id"]], memoryview(payload)
        for path, size, last in request["pieces"]:
            tree.receive(path, data[:size], last)
            data = data[size:]

    def _start(self, request: Json, payload: bytes) -> None:
        exchange = request["id"]
        tree = self._trees.get(exchange)
        job = json.loads(payload)
        if tree:
            tree.complete()
            job["origin"] = request.get("root")
        folder = RunFolder(self._home, request["run"])
        patience = request.get("patience", 0)
        lock = folder.take() if patience else None
        # This request was held up on a dying link. Ferry has asked after the run since, and then began another.
        if patience and (not lock or folder.exists()):
            self._link.cut()
            return
        try:
            os.makedirs(folder.path)
            post_reaper()
            log = RunLog(folder.path)
            executor = executor_for(job, tree.root if tree else request["root"], bool(tree), folder.path, log)
        except Exception:
            if lock:
                lock.release()
            folder.remove()
            raise
        follower = Follower(self._link, exchange, folder, 0, prompt=job.get("debug") is not None)
        after = RunFolder(self._home, request["after"]) if "after" in request else None
        follower.keeper = self._keep(exchange, Keeper(folder, lock, log, executor, patience), after)
        self._begin_following(exchange, follower)

    def _keep(self, exchange: int, keeper: Keeper, after: RunFolder | None = None) -> Keeper:
        for earlier, one in list(self._keepers.items()):
            if one.wait(0):
                self._keepers.pop(earlier, None)
        keeper.start(self._home, self._link, lambda: self._release(exchange), after)
        self._keepers[exchange] = keeper
        return keeper

    def _attach(self, request: Json, payload: bytes) -> None:
        folder = RunFolder(self._home, request["run"])
        if request["replaces"]:
            folder.write(REPLACED, os.urandom(8).hex())
        follower = Follower(self._link, request["id"], folder, request["offset"])
        if request["stop"]:
            follower.stop()
        self._begin_following(request["id"], follower)

    def _adopt(self, exchange: int, folder: RunFolder, lock: Lock) -> Keeper:
        try:
            dead = folder.owner()
            post_reaper()
            log = RunLog(folder.path, resume=True)
            executor = (None if has_ended(log) else pick_up(folder.path, log)) or Aftermath(folder, log, dead.mark)
        except Exception:
            lock.release()
            raise
        return self._keep(exchange, Keeper(folder, lock, log, executor, dead.patience))

    def _begin_following(self, exchange: int, follower: Follower) -> None:
        self._followers[exchange] = follower
        # A write to a dead link can block for good, which must hold up neither the run nor the agent's exit.
        threading.Thread(target=self._guard, args=(exchange, self._follow, exchange, follower), daemon=True).start()

    def _follow(self, exchange: int, follower: Follower) -> None:
        try:
            if follower.keeper and follower.keeper.patience:
                self._link.write({"type": "taken", "id": exchange})
            reply = follower.follow(lambda folder, lock: self._adopt(exchange, folder, lock))
        finally:
            del self._followers[exchange]
        if not reply:
            return
        self._release(exchange)
        if follower.keeper and not follower.keeper.patience:
            follower.keeper.folder.remove()
        self._link.write({**reply, "id": exchange})

    def _forget(self, request: Json, payload: bytes) -> None:
        folder = RunFolder(self._home, request["run"])
        if folder.read(OVER):
            folder.remove()

    def _debug(self, request: Json, payload: bytes) -> None:
        keeper = self._keepers.get(request["id"])
        if keeper:
            keeper.executor.inlet.send(request["session"], payload)

    def _stop(self, request: Json, payload: bytes) -> None:
        follower = self._followers.get(request["id"])
        if follower:
            follower.stop()
        elif keeper := self._keepers.get(request["id"]):
            keeper.stop()
        else:
            self._release(request["id"])
            self._link.write({"type": "end", "id": request["id"]})


def serve(home: str, prepare: Callable[[], None]) -> None:
    Server(home, Link(), prepare).serve()
