"""Runs one shard: an ordinary supervised session with a log of its own."""

from __future__ import annotations

import contextlib
import copy
import os
import threading
from typing import cast

from ferry_agent.host.runlog import RunLog
from ferry_agent.host.supervisor import Supervisor
from ferry_agent.job import Job
from ferry_agent.shards.relay import shard_folder


def job_of(job: Job, shard: int) -> Job:
    shards = job["shards"]
    assert shards
    # A session changes its job as it goes.
    own = copy.deepcopy(cast(Job, {**job, "shards": None, "warm": False}))
    own["shards"] = {**shards, "here": [shard]}
    return own


def run_shard(job: Job, root: str, bundled: bool, folder: str, shard: int, stop: threading.Event) -> None:
    """`folder` is the whole run's. A shard that has been started before raises `FileExistsError`."""
    own = shard_folder(folder, shard)
    os.makedirs(own, exist_ok=True)
    with contextlib.closing(RunLog(own)) as log:
        home = os.path.dirname(os.path.dirname(folder))
        Supervisor(job_of(job, shard), root, bundled, own, log, stop, home).run()
