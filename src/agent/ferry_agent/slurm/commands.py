"""Slurm's own commands."""

from __future__ import annotations

import os
import re
import subprocess
from typing import Iterable, NamedTuple

# These would filter or reshape what Ferry reads, or make sbatch wait or multiply the job.
DISTURBING = re.compile(r"(SQUEUE|SCANCEL|SACCT)_|SBATCH_(WAIT|ARRAY_INX|ERROR)$")
# Inside another job, these say where the cluster is. The other SLURM_ variables describe that job.
OF_THE_CLUSTER = {"SLURM_CONF", "SLURM_CONF_SERVER", "SLURM_CLUSTERS", "SLURM_JWT"}
ENDED = {
    *("BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED"),
    *("NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED", "REVOKED", "TIMEOUT"),
}


class SlurmError(Exception):
    """Holds Slurm's words."""


class NoSlurm(SlurmError):
    """The command is not on the PATH."""


class JobId(NamedTuple):
    # "12", or "12_3" for a task of an array.
    number: str
    # "" is the usual one.
    cluster: str = ""


class Status(NamedTuple):
    # "" for a job that Slurm no longer knows.
    state: str
    reason: str = ""
    node: str = ""
    # As Slurm prints them.
    limit: str = ""
    left: str = ""

    @property
    def ended(self) -> bool:
        return not self.state or self.state in ENDED


def call(argv: list[str], patience: float, stdin: str = "") -> str:
    nested = "SLURM_JOB_ID" in os.environ
    env = {
        name: value
        for name, value in os.environ.items()
        if not DISTURBING.match(name) and not (nested and name.startswith("SLURM_") and name not in OF_THE_CLUSTER)
    }
    try:
        # In a session of its own, so that Ctrl-C cannot end sbatch between submitting a job and naming it.
        done = subprocess.run(
            argv, input=os.fsencode(stdin), env=env, capture_output=True, timeout=patience, start_new_session=True
        )
    except FileNotFoundError:
        raise NoSlurm(f"there is no {argv[0]} on the PATH") from None
    except subprocess.TimeoutExpired:
        raise SlurmError(f"{argv[0]} gave no answer in {patience:.0f} s") from None
    if done.returncode:
        lines = re.sub(rf"(?m)^{argv[0]}: (error: |fatal: )?", "", done.stderr.decode(errors="replace")).splitlines()
        said = "; ".join(line.strip().rstrip(".") for line in lines if line.strip())
        raise SlurmError(said[-1500:] or f"{argv[0]} ended with status {done.returncode}")
    return done.stdout.decode(errors="replace")


def submit(args: list[str], script: str) -> JobId:
    printed = call(["sbatch", "--parsable", *args], 120, script)
    # A site's wrapper may print around it.
    found = re.findall(r"(?m)^(?:Submitted batch job )?(\d+)(?:;(\S+))?\s*$", printed)
    if not found:
        raise SlurmError(f"sbatch gave no job id ({printed.strip()[-500:] or 'it printed nothing'})")
    return JobId(*found[-1])


def by_cluster(jobs: Iterable[JobId]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for job in jobs:
        groups.setdefault(job.cluster, []).append(job.number)
    return groups


def on(cluster: str) -> list[str]:
    return [f"--clusters={cluster}"] if cluster else []


def statuses(jobs: list[JobId]) -> dict[JobId, Status]:
    """In one request, however many shards there are. Raises if the controller does not answer."""
    found = {}
    for cluster, numbers in by_cluster(jobs).items():
        arrays = ",".join(sorted({number.partition("_")[0] for number in numbers}))
        flags = ["--noheader", "--array", "--states=all", "--format=%i|%T|%N|%l|%L|%r", f"--jobs={arrays}"]
        try:
            printed = call(["squeue", *flags, *on(cluster)], 60)
        except SlurmError as error:
            if "Invalid job id" not in str(error):
                raise
            printed = ""
        for fields in (line.strip().split("|", 5) for line in printed.splitlines()):
            if len(fields) == 6:
                number, state, node, limit, left, reason = fields
                found[JobId(number, cluster)] = Status(state, "" if reason == "None" else reason, node, limit, left)
    return {job: found.get(job, Status("")) for job in jobs}


def accounted(job: JobId) -> Status:
    """What accounting has kept of a job that the controller has forgotten. Many clusters have none."""
    flags = ["--noheader", "--parsable2", "--format=State,NodeList,Timelimit", f"--jobs={job.number}"]
    try:
        return read_account(call(["sacct", *flags, *on(job.cluster)], 20))
    except SlurmError:
        return Status("")


def read_account(printed: str) -> Status:
    """The job's line comes first. Running out of memory may show only on the line of its step."""
    rows = [fields for line in printed.splitlines() if len(fields := line.split("|")) == 3]
    if not rows:
        return Status("")
    state, node, limit = rows[0]
    if state in ("FAILED", "COMPLETED") and any(row[0] == "OUT_OF_MEMORY" for row in rows):
        state = "OUT_OF_MEMORY"
    return Status(state.partition(" ")[0], "", node, limit)


def cancel(jobs: list[JobId]) -> None:
    for cluster, numbers in by_cluster(jobs).items():
        call(["scancel", "--quiet", *on(cluster), *numbers], 20)


def seconds_of(time: str) -> int | None:
    """Of squeue's [days-][hours:]minutes:seconds. None for words such as UNLIMITED."""
    parts = re.fullmatch(r"(?:(\d+)-)?(?:(\d+):)?(\d+):(\d+)", time)
    return sum(int(part or 0) * unit for part, unit in zip(parts.groups(), (86_400, 3600, 60, 1))) if parts else None
