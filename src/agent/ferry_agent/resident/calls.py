"""Answers Ferry's calls. src/protocol/order.ts lists them."""

from __future__ import annotations

import base64
import contextlib
import os
import threading
import time
import zlib
from typing import Any

from ferry_agent.host.files import explain
from ferry_agent.host.records import write_whole
from ferry_agent.host.runlog import NAME
from ferry_agent.job import Json
from ferry_agent.resident.desk import Desk, file_name

# Bytes that make 39,000 characters of base64, well under the 50,000 at which a command's output is cut.
MOST_PACKED = 29_250
MOST_READ = 1 << 19
READ_WAIT = 1.0


def read_log(desk: Desk, offset: int) -> bytes:
    with contextlib.suppress(FileNotFoundError), open(os.path.join(desk.folder, NAME), "rb") as file:
        file.seek(offset)
        return file.read(MOST_READ)
    return b""


def read(desk: Desk, offset: int, limit: int | None) -> Json:
    most = min(limit * 3 // 4, MOST_PACKED) if limit else MOST_PACKED
    with contextlib.suppress(OSError):
        os.utime(desk.seen)
    deadline = time.monotonic() + READ_WAIT
    while True:
        # In this order, a run that is over has all its bytes.
        state, data = desk.state(), read_log(desk, offset)
        if data or state == "over" or time.monotonic() > deadline:
            break
        time.sleep(0.02)
    size = len(data)
    while len(packed := zlib.compress(data[:size])) > most:
        size = int(size * 0.9 * most / len(packed))
    if state == "over" and (size < len(data) or size == MOST_READ):
        state = "running"
    return {"offset": offset, "data": base64.b64encode(packed).decode(), "state": state}


def stash(desk: Desk, name: str, data: str) -> None:
    os.makedirs(desk.early, 0o700, exist_ok=True)
    write_whole(os.path.join(desk.early, file_name(name)), base64.b64decode(data))


def dispatch(request: Json, home: str, namespace: dict[str, Any]) -> Json:
    # A context that only reads does not pay for these imports.
    call = request["call"]
    if call == "facts":
        from ferry_agent.host.facts import gather

        return {**gather(home, request["env"]), "mainThread": threading.current_thread() is threading.main_thread()}
    if call == "clean":
        from ferry_agent.host.upkeep import clean

        return clean(home)
    desk = Desk(home, request["order"]["run"] if call == "run" else request["run"])
    if call == "read":
        return read(desk, request["offset"], request.get("limit"))
    if call == "stop":
        desk.ask_to_stop()
    elif call == "stash":
        stash(desk, request["name"], request["data"])
    else:
        from ferry_agent.resident.serve import begin, serve

        if call == "run":
            begin(desk, request["order"])
        return {"spent": serve(desk, namespace)}
    return {}


def answer(request: Json, home: str, namespace: dict[str, Any]) -> Json:
    try:
        return {"answer": dispatch(request, home, namespace)}
    except OSError as error:
        return {"error": explain(error, home)}
