"""Runs one shard: an ordinary supervised session with a log of its own."""

from __future__ import annotations

import contextlib
import os
import threading

from ferry_agent.host.runlog import RunLog
from ferry_agent.host.supervisor import Supervisor
from ferry_agent.job import Job
from ferry_agent.shards.relay import shard_folder


def job_of(job: Job, shard: int, folder: str) -> Job:
    shards = job["shards"]
    assert shards
    # One seed gives sets the same order in every shard. pytest-cov's data files would be erased by each other.
    defaults = {"PYTHONHASHSEED": str(shards["seed"]), "COVERAGE_FILE": os.path.join(folder, "pytest-cov")}
    if job["coverage"] or shard == 0:
        del defaults["COVERAGE_FILE"]
    own = job.copy()
    own["env"] = {
        **{name: value for name, value in defaults.items() if name not in os.environ},
        **job["env"],
        "FERRY_SHARD": str(shard + 1),
        "FERRY_SHARDS": str(shards["count"]),
    }
    own["shards"] = {**shards, "here": [shard]}
    own["warm"] = False
    # A session changes these as it goes.
    own["args"] = list(job["args"])
    if options := job.get("options"):
        own["options"] = options.copy()
    return own


def run_shard(job: Job, root: str, bundled: bool, folder: str, shard: int, stop: threading.Event) -> None:
    """`folder` is the whole run's. A shard that has been started before raises `FileExistsError`."""
    own = shard_folder(folder, shard)
    os.makedirs(own, exist_ok=True)
    with contextlib.closing(RunLog(own)) as log:
        home = os.path.dirname(os.path.dirname(folder))
        Supervisor(job_of(job, shard, own), root, bundled, own, log, stop, home).run()
