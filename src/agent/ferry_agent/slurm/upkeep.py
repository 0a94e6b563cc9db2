"""`ferry doctor` and `ferry clean` on a Slurm target."""

from __future__ import annotations

import contextlib
import json
import os
import threading
import time

from ferry_agent.host.files import remove
from ferry_agent.host.lease import Lease
from ferry_agent.host.runlog import RunLog, event_in
from ferry_agent.job import Json, SlurmRequest
from ferry_agent.slurm import commands, seats, shared
from ferry_agent.slurm.commands import JobId, SlurmError
from ferry_agent.slurm.endings import refusal
from ferry_agent.slurm.executor import RECORD, NewSlurmRun

# Seconds that a check waits for its job.
PATIENCE = 60.0


def check(home: str, request: SlurmRequest, env: dict[str, str]) -> Json:
    """Only a job can tell what a compute node has. src/targets/slurm/check.ts reads the answer."""
    try:
        version = commands.call(["sbatch", "--version"], 20).strip()
        commands.call(["sbatch", "--test-only", *seats.user_args(request)], 60, "#!/bin/sh\n")
    except SlurmError as error:
        return {"refusal": refusal(error)}
    folder = os.path.join(home, "runs", f"check-{os.urandom(4).hex()}")
    os.makedirs(folder, 0o700)
    try:
        with contextlib.closing(RunLog(folder)) as log:
            record = {"patience": PATIENCE, "sharded": False, "debug": False}
            # An owner of its own leaves the target's held jobs alone.
            run = NewSlurmRun({**request, "owner": "", "keepAlive": 0}, {0: {"check": env}}, record, folder, log)
            timer = threading.Timer(PATIENCE, run.stop.set)
            timer.start()
            try:
                run.run()
            finally:
                timer.cancel()
        with open(log.path, "rb") as file:
            *events, end = (json.loads(event_in(line)) for line in file)
    finally:
        remove(folder)
    phases = [event["text"] for event in events if event["type"] == "phase"]
    waiting = {"waiting": phases[-1]} if end["status"] == "stopped" else {}
    return {"version": version, "facts": end.get("facts"), "failure": end.get("message"), **waiting}


def release_jobs(home: str) -> None:
    """Ends the jobs that keep-alive holds, and frees the trees of runs whose agent died and whose jobs are over."""
    held = [JobId(*about["job"]) for seat in seats.all_seats(home) if (about := seat.about()) and seat.release()]
    with contextlib.suppress(SlurmError):  # Each job ends by itself all the same.
        # A worker leaves at once, and its job then counts as completed.
        time.sleep(1 if held else 0)
        commands.cancel([job for job, status in commands.statuses(held).items() if not status.ended])
        for run in shared.names_in(os.path.join(home, "runs")):
            free_tree(shared.get(os.path.join(home, "runs", run, RECORD)) or {})


def free_tree(record: Json) -> None:
    lease = Lease(*record["lease"]) if "lease" in record else None
    if lease and lease.expiry():
        found = commands.statuses([JobId(*job) for _, _, job in record["tasks"]])
        if all(status.ended for status in found.values()):
            lease.revoke()
