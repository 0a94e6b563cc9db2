"""Answers Ferry's requests on stdin and stdout. src/protocol/requests.ts lists them."""

from __future__ import annotations

import json
import os
import signal
import sys
import threading
import time
import traceback
from typing import Callable

from ferry_agent.environment.inbox import receive_wheels
from ferry_agent.host.executors import Executor, executor_for
from ferry_agent.host.facts import gather
from ferry_agent.host.files import explain, remove
from ferry_agent.host.frames import Corrupt, Frames
from ferry_agent.host.runlog import RunLog
from ferry_agent.host.tree import Changed, Manifest, Tree
from ferry_agent.host.upkeep import Hold, clean, prune
from ferry_agent.job import Json

LOG_PIECE = 1 << 17
# Each piece wakes both ends, which slows a run of many quick tests. After its first second, news gathers this long.
PROMPT_FOR = 1.0
GATHER = 0.1


class Server:
    """Requests with the same `id` belong to one exchange, which an `error` or an `end` closes."""

    def __init__(self, home: str, frames: Frames, prepare: Callable[[], None]) -> None:
        self._prepare = prepare
        self._holds: dict[int, Hold] = {}
        self._home = home
        self._frames = frames
        self._manifests: dict[str, Manifest] = {}
        self._trees: dict[int, Tree] = {}
        self._runs: dict[int, tuple[Executor, threading.Thread]] = {}
        self._failed: set[int] = set()
        self._handlers: dict[str, Callable[[Json, bytes], None]] = {
            "survey": self._survey,
            "sync": self._sync,
            "files": self._files,
            "wheels": lambda request, payload: receive_wheels(home, request, payload),
            "start": self._start,
            "stop": self._stop,
            "debug": self._debug,
            "check": self._check,
            "clean": self._clean,
        }

    def serve(self) -> None:
        self._frames.write({"type": "hello", "python": sys.executable, "version": sys.version.split()[0]})
        try:
            while frame := self._frames.read():
                if frame[0]["id"] not in self._failed:
                    self._guard(frame[0]["id"], self._handle, *frame)
        except Corrupt:
            sys.stderr.write("ferry: data was damaged on its way to the target.\n")
        finally:
            runs = list(self._runs.values())
            for executor, _ in runs:
                executor.stop.set()
            for _, thread in runs:
                thread.join()
            for tree in self._trees.values():
                tree.release()
            for exchange in list(self._holds):
                self._release(exchange)

    def _handle(self, request: Json, payload: bytes) -> None:
        exchange = request["id"]
        if exchange not in self._holds and request["type"] not in ("stop", "debug", "clean"):
            for abandoned in set(self._holds) - set(self._runs):
                self._release(abandoned)
            os.makedirs(self._home, 0o700, exist_ok=True)
            self._holds[exchange] = Hold(self._home)
            self._prepare()
        self._handlers[request["type"]](request, payload)

    def _check(self, request: Json, payload: bytes) -> None:
        facts = gather(self._home, request["env"])
        self._release(request["id"])
        self._frames.write({"type": "answer", "id": request["id"], "value": facts})

    def _clean(self, request: Json, payload: bytes) -> None:
        self._frames.write({"type": "answer", "id": request["id"], "value": clean(self._home)})

    def _guard(self, exchange: int, action: Callable[..., None], *args: object) -> None:
        try:
            action(*args)
            return
        except Changed as error:
            reply = {"message": f"{error} changed while it was being sent. Run again.", "changed": True}
        except OSError as error:
            reply = {"message": explain(error, self._home)}
        except Exception:
            reply = {"message": f"Ferry's agent failed:\n{traceback.format_exc()}"}
        self._failed.add(exchange)
        self._release(exchange)
        self._frames.write({"type": "error", "id": exchange, **reply})

    def _release(self, exchange: int) -> None:
        tree = self._trees.pop(exchange, None)
        if tree:
            tree.release()
        hold = self._holds.pop(exchange, None)
        if hold:
            hold.release()

    def _take_tree(self, request: Json) -> Tree:
        # An exchange that was given up before it started must not keep its tree from this one.
        for abandoned in set(self._trees) - set(self._runs):
            self._release(abandoned)
        tree = self._trees[request["id"]] = Tree(self._home, request["key"], request["name"])
        return tree

    def _survey(self, request: Json, payload: bytes) -> None:
        if request["key"] in self._manifests:
            self._take_tree(request).plan(self._manifests[request["key"]])

    def _sync(self, request: Json, payload: bytes) -> None:
        manifest, changes = dict(self._manifests.get(request["key"], {})), json.loads(payload)
        for path, entry in changes:
            if entry is None:
                del manifest[path]
            else:
                manifest[path] = entry
        self._manifests[request["key"]] = manifest
        surveyed = self._trees.get(request["id"])
        if surveyed:
            missing = surveyed.amend(manifest, [path for path, _ in changes])
        else:
            missing = self._take_tree(request).plan(manifest)
        self._frames.write({"type": "missing", "id": request["id"]}, json.dumps(missing).encode())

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
        folder = os.path.join(self._home, "runs", request["run"])
        os.makedirs(folder)
        log = RunLog(folder)
        executor = executor_for(job, tree.root if tree else request["root"], bool(tree), folder, log)
        prompt = float("inf") if job.get("debug") is not None else PROMPT_FOR
        thread = threading.Thread(target=self._guard, args=(exchange, self._run, exchange, executor, log, prompt))
        self._runs[exchange] = executor, thread
        thread.start()

    def _run(self, exchange: int, executor: Executor, log: RunLog, prompt: float) -> None:
        over = threading.Event()
        sender = threading.Thread(target=self._send_log, args=(exchange, log, over, time.monotonic() + prompt))
        sender.start()
        try:
            executor.run()
        finally:
            over.set()
            log.grown.set()
            sender.join()
            log.close()
            self._release(exchange)
            remove(os.path.dirname(log.path))
            del self._runs[exchange]
        self._frames.write({"type": "end", "id": exchange})
        prune(self._home)

    def _send_log(self, exchange: int, log: RunLog, over: threading.Event, prompt_until: float) -> None:
        with open(log.path, "rb", buffering=0) as file:
            while True:
                log.grown.wait()
                log.grown.clear()
                last = over.is_set()
                while data := file.read(LOG_PIECE):
                    if not self._frames.write({"type": "log", "id": exchange}, data):
                        return
                if last:
                    return
                if time.monotonic() > prompt_until:
                    over.wait(GATHER)

    def _debug(self, request: Json, payload: bytes) -> None:
        run = self._runs.get(request["id"])
        if run:
            run[0].inlet.send(request["session"], payload)

    def _stop(self, request: Json, payload: bytes) -> None:
        run = self._runs.get(request["id"])
        if run:
            run[0].stop.set()
        else:
            self._release(request["id"])
            self._frames.write({"type": "end", "id": request["id"]})


def serve(home: str, prepare: Callable[[], None]) -> None:
    # The pipe gets descriptors of its own, so that no stray print or child process can write to it.
    sink = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    # Ctrl-C in a terminal reaches a local agent too. Ferry answers it with a proper stop.
    signal.signal(signal.SIGINT, lambda *_: None)
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda *_: sys.exit(1))
    Server(home, Frames(sys.stdin.buffer, sink), prepare).serve()
