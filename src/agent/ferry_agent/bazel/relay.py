"""Copies the channel to the test's stdout, the one way out that both a sandbox and remote execution leave open."""

from __future__ import annotations

import json
import os
import sys
import time
from typing import BinaryIO

from ferry_agent.session.context import Context

POLL = 0.02
# One write of this size is not torn apart by pytest's own output, even in a pipe.
PIECE = 3500
STDERR_TAIL = 500


def send(mark: str, kind: str, data: bytes) -> None:
    os.write(1, b"%b %b %b\n" % (mark.encode(), kind.encode(), data))


def copy(channel: BinaryIO, mark: str) -> None:
    """The channel holds JSON, so a tab can stand for its line break."""
    while data := channel.read(PIECE):
        send(mark, "channel", b"%d %b" % (channel.tell() - len(data), data.replace(b"\n", b"\t")))


def relay(folder: str) -> None:
    with open(os.path.join(folder, "order.json")) as file:
        mark = json.load(file)["mark"]
    context = Context(os.path.join(folder, "attempt.json"))
    parent = os.getppid()
    with open(context.attempt["channel"], "rb", buffering=0) as channel:
        while not os.path.exists(os.path.join(folder, "over")) and os.getppid() == parent:
            copy(channel, mark)
            time.sleep(POLL)
        copy(channel, mark)
        if os.path.exists(stderr := context.attempt["channel"] + ".stderr"):
            with open(stderr, "rb") as captured:
                captured.seek(max(captured.seek(0, os.SEEK_END) - STDERR_TAIL, 0))
                send(mark, "stderr", captured.read().hex().encode())
        if context.job["coverage"]:
            report_coverage(context, folder)
            copy(channel, mark)


def report_coverage(context: Context, folder: str) -> None:
    with open(os.path.join(folder, "process.json")) as file:
        process = json.load(file)
    with open(context.attempt["channel"], "rb") as channel:
        plans = [json.loads(line[1:])[1] for line in channel if line.startswith(b'!["plan"')]
    context.attempt["plan"] = plans[0] if plans else context.attempt["plan"]
    if not context.attempt["plan"]:
        return
    try:
        sys.path[:] = process["path"]
        os.chdir(process["cwd"])
        from ferry_agent.session.coverage_report import report

        report(context)
    except Exception as error:
        context.channel.emit({"type": "problem", "message": f"Coverage could not be read: {error!r}", "fatal": True})
