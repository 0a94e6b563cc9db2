"""The script of a Databricks job's task: it carries out the calls that Ferry leaves in a folder, one after another.

Call N is the file N/call, and N/ is its outbox. src/targets/databricks/job/task.ts is the other half.
Databricks fails a task on any SystemExit and may give it no `__file__`, so this returns, and raises only when it cannot
reach Ferry's files.
"""

from __future__ import annotations

import contextlib
import hashlib
import itertools
import json
import os
import sys
import time
import zlib
from typing import Any

# Seconds for an upload to show on the mount, for Ferry to download wheels, and for it to cancel a run that it stopped.
FIRST_WAIT = 300
NEXT_WAIT = 1200
CANCEL_WAIT = 30
DIGEST_SIZE = 64
TRAILER_SIZE = 12


def wait_for_call(folder: str, seconds: float, anchor: str | None) -> str | None:
    """Gives up early once `anchor` is gone. A call starts with its own SHA-256, since it may show up in part."""
    deadline = time.monotonic() + seconds
    pause = 0.05
    while time.monotonic() < deadline and (anchor is None or os.path.exists(anchor)):
        with contextlib.suppress(OSError), open(os.path.join(folder, "call"), "rb") as file:
            digest, text = file.read(DIGEST_SIZE), file.read()
            if hashlib.sha256(text).hexdigest().encode() == digest:
                return text.decode()
        time.sleep(pause)
        pause = min(pause * 1.2, 1.0)
    return None


def take(folder: str) -> bool:
    """False if an earlier attempt at this task had the call: Databricks may retry a task, on another machine."""
    mark = os.path.join(folder, "taken")
    if os.path.exists(mark):
        return False
    try:
        with open(mark, "w") as file:
            file.write("taken")
    except OSError as error:
        advice = 'Set "volume" or "workspaceDir" in ferry.yaml to a place that it may write to.'
        raise RuntimeError(f"This compute cannot write results to {folder}: {error.strerror}. {advice}") from None
    return True


def last_event(folder: str) -> dict[str, Any]:
    """Empty if the log has none."""
    try:
        tail = b""
        for name in sorted((name for name in os.listdir(folder) if name.endswith(".chunk")), reverse=True):
            with open(os.path.join(folder, name), "rb") as file:
                packed = file.read()[:-TRAILER_SIZE]
            tail = (zlib.decompress(packed) if packed else b"") + tail
            if b"\n" in tail[:-1]:
                break
        return dict(json.loads(tail[:-1].rpartition(b"\n")[2].partition(b" ")[2]))
    except (OSError, ValueError, zlib.error):
        return {}


def serve(home: str, namespace: dict[str, Any]) -> None:
    anchor = None
    for number in itertools.count():
        folder = os.path.join(home, str(number))
        call = wait_for_call(folder, NEXT_WAIT if anchor else FIRST_WAIT, anchor)
        if call is None and anchor is None:
            advice = 'Set "volume" or "workspaceDir" in ferry.yaml to a place that it may read.'
            raise RuntimeError(f"Ferry's files in {home} did not show on this compute in {FIRST_WAIT} s. {advice}")
        if call is None or not take(folder):
            return
        exec(call, namespace)
        end = last_event(folder)
        anchor = os.path.join(folder, "call")
        if end.get("status") == "stopped" and os.path.exists(os.path.join(folder, "stop")):
            # So that the run's page says "cancelled", not "succeeded".
            wait_for_call(os.path.join(home, "none"), CANCEL_WAIT, anchor)
        # Staying for the wheels or files that the log asks for saves a cluster's start.
        if "wanted" not in end and end.get("again", {}).get("why") in (None, "interpreter"):
            return


if __name__ == "ferry_task":
    serve(sys.argv[-1], globals()["NAMESPACE"])
