"""Chooses what carries out a job. Whatever does, it appends to the run's one log and ends it with `finished`."""

from __future__ import annotations

import threading
from typing import Protocol

from ferry_agent.debug.inlet import Inlet
from ferry_agent.host.runlog import RunLog
from ferry_agent.host.supervisor import Supervisor
from ferry_agent.job import Job


class Executor(Protocol):
    # Set by Stop and by the deadline. `run` then returns soon, and leaves no process or job behind.
    stop: threading.Event
    inlet: Inlet

    def run(self) -> None: ...


def executor_for(job: Job, root: str, bundled: bool, folder: str, log: RunLog) -> Executor:
    """`root` holds the project, as a bundle if `bundled`. `folder` is the run's own, and holds its log."""
    if rules := job.get("bazel"):
        from ferry_agent.bazel.executor import BazelRun

        return BazelRun(job, rules, root, folder, log)
    if request := job.get("slurm"):
        from ferry_agent.slurm.executor import start  # Other targets do not pay for this import.

        return start(job, request, root, folder, log)
    if job.get("shards"):
        from ferry_agent.shards.local import LocalShards

        return LocalShards(job, root, bundled, folder, log)
    return Supervisor(job, root, bundled, folder, log)


def pick_up(folder: str, log: RunLog) -> Executor | None:
    """An executor that goes on with a run whose agent died, from what the last one left in `folder`.

    `log` goes on after its last whole event. None means that the work died with the agent.
    """
    from ferry_agent.slurm.executor import resume

    return resume(folder, log)
