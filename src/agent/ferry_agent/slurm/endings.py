"""Says why a job did not see its run through, from Slurm's state for it and from what the job printed."""

from __future__ import annotations

import re

from ferry_agent.slurm.commands import NoSlurm, SlurmError, Status

MORE_MEMORY = 'Raise the target\'s "memory" in ferry.yaml.'
# What slurmstepd writes to a job's output. Without accounting, only that is left once the controller forgets the job.
LAST_WORDS = {
    "TIMEOUT": r"\*\*\* JOB .* DUE TO TIME LIMIT",
    "PREEMPTED": r"\*\*\* JOB .* DUE TO PREEMPTION",
    "NODE_FAIL": r"\*\*\* JOB .* DUE TO NODE FAILURE",
    "REQUEUED": r"\*\*\* JOB .* DUE TO JOB REQUEUE",
    "OUT_OF_MEMORY": r"Detected \d+ oom[-_]kill event|[Ee]xceeded (job |step )?(virtual )?memory limit",
    "CANCELLED": r"\*\*\* JOB .* CANCELLED AT",
}
# States that do not rule out a more telling cause.
VAGUE = {"", "CANCELLED", "COMPLETED", "COMPLETING", "FAILED", "REQUEUED"}


def state_in(output: str) -> str:
    return next((state for state, words in LAST_WORDS.items() if re.search(words, output)), "")


def last_lines(text: str) -> str:
    return " ".join([line.strip() for line in text.splitlines() if line.strip()][-3:])[-500:].rstrip(".")


def failed_start(job: str, output: str, quotes: bool = True) -> str | None:
    """The start script's own complaints. src/targets/shell.ts writes most of them."""
    where = f"on the compute node (Slurm job {job})"
    if setup := re.search(r"ferry: setup line (\d+) ended with status (\d+)", output):
        said = last_lines(output[: setup.start()]) if quotes else ""
        return (
            f"Setup line {setup[1]} failed {where} with status {setup[2]}{said and ': '}{said}. "
            'Correct the target\'s "setup" in ferry.yaml.'
        )
    if python := re.search(r"(?m)^ferry: (no python|.* is Python .*)$", output):
        found = "Python was not found" if python[1] == "no python" else python[1]
        return (
            f"{found} {where}. "
            'Set the target\'s "python" in ferry.yaml to Python 3.8 or later, or load one in its "setup".'
        )
    return None


def ending(job: str, status: Status, output: str, began: bool, home: str, quotes: bool = True) -> str:
    """`began`: the job has left a trace in `home`. Without `quotes`, none of what the user's code printed is shown."""
    state = (state_in(output) or status.state) if status.state in VAGUE else status.state
    name = f"Slurm job {job}"
    if state == "TIMEOUT":
        limit = f" of {status.limit}" if status.limit else ""
        return f'{name} reached its time limit{limit}. Raise the target\'s "time" in ferry.yaml.'
    if state == "PREEMPTED":
        return f"{name} was preempted by a job of higher priority. Run again, or choose another partition."
    if state == "REQUEUED":
        return f"{name} was requeued by Slurm. Ferry cancelled it, so that no test runs twice. Run again."
    if state == "OUT_OF_MEMORY":
        return f"{name} ran out of memory and was killed. {MORE_MEMORY}"
    if state in ("NODE_FAIL", "BOOT_FAIL"):
        return f"{name} ended because its node {status.node}{status.node and ' '}failed. Run again."
    if state == "DEADLINE":
        return f'{name} could not be done by its deadline. Change --deadline in the target\'s "args".'
    if state == "CANCELLED":
        return f"{name} was cancelled from outside Ferry{'' if began else ' before it started'}. Run again."
    if not began and state:
        return (
            f"{name} could not use {home} on the compute node {status.node}".rstrip()
            + '. Point the target\'s "dir" in ferry.yaml at a folder that the login and compute nodes share.'
        )
    said = last_lines(output) if quotes else ""
    known = ", ".join(filter(None, (state, status.reason))) or "Slurm no longer knows why"
    return failed_start(job, output, quotes) or f"{name} ended early ({known}){said and ': '}{said}. Run again."


def refusal(error: SlurmError) -> str:
    if isinstance(error, NoSlurm):
        return (
            f"Slurm cannot be used: {error}. "
            'Set the target\'s "host" in ferry.yaml to a login node, or load Slurm there in its "loginSetup".'
        )
    if re.search("Unable to contact|timed out|no answer|configuration source", str(error)):
        return f"Slurm's controller could not be reached: {error}. Run again once `squeue` works there."
    return f"Slurm rejected the job: {error}. Correct the target's settings in ferry.yaml."
