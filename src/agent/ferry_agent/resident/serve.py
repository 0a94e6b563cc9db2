"""The interpreter's side of a run: it starts the supervisor, then carries out the attempts that are offered."""

from __future__ import annotations

import contextlib
import fcntl
import os
import subprocess
import sys
import tempfile
import threading
import time
from typing import Any

from ferry_agent.host.files import remove
from ferry_agent.host.process import agent_argv
from ferry_agent.host.records import read_record, write_record
from ferry_agent.job import Json
from ferry_agent.resident.attempt import carry_out, runtime_path
from ferry_agent.resident.desk import Desk
from ferry_agent.resident.modules import history, suits

ORDER_VERSION = 1
POLL = 0.01


def holds_packages(entry: str) -> bool:
    """A runtime also puts folders on the path that differ for each context. They would make each layer another."""
    try:
        names = os.listdir(entry)
    except OSError:
        return os.path.basename(entry).startswith(("pyspark", "py4j"))
    return any(name.endswith((".dist-info", ".egg-info")) or name in ("pyspark", "py4j", "delta") for name in names)


def begin(desk: Desk, order: Json) -> None:
    """Does nothing for a run that has begun. Its folder appears in one step, already locked."""
    if order["version"] != ORDER_VERSION:
        raise ValueError(f"orders of version {order['version']} are unknown")
    runs = os.path.dirname(desk.folder)
    os.makedirs(runs, 0o700, exist_ok=True)
    draft = Desk(desk.home, os.path.basename(tempfile.mkdtemp(prefix="draft", dir=runs)))
    try:
        with open(draft.lock, "wb") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            write_record(draft.order, {**order, "path": list(filter(holds_packages, runtime_path()))})
            write_record(draft.seen, None)
            draft.sit(os.getpid())
            try:
                os.rename(draft.folder, desk.folder)
            except OSError:
                if os.path.isdir(desk.folder):
                    return
                raise
            # It stays a child: the workspace and volume mounts serve only the interpreter's descendants.
            supervisor = subprocess.Popen(
                agent_argv(sys.executable, "resident.overseer", desk.home, order["run"], str(lock.fileno())),
                cwd=desk.home,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=[lock.fileno()],
                start_new_session=True,
            )
        threading.Thread(target=supervisor.wait, daemon=True).start()
    finally:
        remove(draft.folder)


def serve(desk: Desk, namespace: dict[str, Any]) -> bool:
    """Returns once the run is over or needs another interpreter, with whether this one is spent."""
    if not desk.is_supervised():
        return bool(history().spent)
    seat = desk.sit(os.getpid())
    try:
        while desk.is_supervised() and read_record(desk.seat) == seat:
            offer = read_record(desk.offer)
            if not offer:
                time.sleep(POLL)
            elif not suits(offer["sites"]):
                history().spent = True
                break
            elif take(desk, offer):
                write_record(offer["name"] + ".status", carry_out(offer, desk, namespace))
    except KeyboardInterrupt:  # The command was cancelled.
        desk.ask_to_stop()
    except FileNotFoundError:  # A run that was stopped did not wait for its test.
        history().spent = True
    finally:
        with contextlib.suppress(OSError):
            if read_record(desk.seat) == seat:
                desk.sit(0)
    # A job must not end before its outbox is whole.
    while desk.state() == "running" and read_record(desk.seat)[0] == 0:
        time.sleep(POLL)
    return bool(history().spent)


def take(desk: Desk, offer: Json) -> bool:
    try:
        os.rename(desk.offer, f"{offer['name']}.taken.{os.getpid()}")
    except FileNotFoundError:
        return False
    return True
