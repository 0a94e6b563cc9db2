"""Follows a run's jobs. Their files say most of it, so the cluster's one controller is seldom asked."""

from __future__ import annotations

import time
from collections import Counter

from ferry_agent.host.output import TAIL
from ferry_agent.slurm import commands, shared
from ferry_agent.slurm.commands import JobId, SlurmError, Status
from ferry_agent.slurm.endings import ending, failed_start, state_in
from ferry_agent.slurm.seats import FAREWELL, PULSE, Seat

# Seconds between two questions: doubling from the first to the second while a job is not heard from, else the third.
SOONEST, LATEST, IDLE = 1.0, 30.0, 120.0


class Task:
    def __init__(self, seat: Seat, job: JobId) -> None:
        self.seat, self.job = seat, job
        self.status = Status("PENDING")
        self.output = ""
        # It has reached a node; its worker has started; Slurm has begun to end it.
        self.began = self.working = self.ousted = False
        self._printed = self._beats = 0
        self._heard = time.monotonic()

    def look(self) -> bool:
        """Returns whether its files hint at a change of state."""
        before = self.began, self.ousted, self.silent
        self.began |= "output" in shared.names_in(self.seat.folder)
        while printed := shared.read(self.seat.output, self._printed):
            self._printed += len(printed)
            self.output = (self.output + printed.decode(errors="replace"))[-TAIL:]
            self.ousted |= bool(state_in(self.output) or (not self.working and failed_start("", self.output)))
        if beats := shared.read(self.seat.pulse, self._beats):
            self._beats += len(beats)
            self._heard = time.monotonic()
            self.began = self.working = True
            self.ousted |= FAREWELL in beats
            self.status = self.status._replace(state="RUNNING") if self.status.state == "PENDING" else self.status
        return before != (self.began, self.ousted, self.silent)

    @property
    def silent(self) -> bool:
        return self.working and time.monotonic() - self._heard > 3 * PULSE

    def cause(self, home: str, quotes: bool) -> str | None:
        """Why it is over, if it is, by a status that has just come."""
        status = self.status
        if self.began and status.state in ("PENDING", "REQUEUED", "REQUEUE_HOLD", "SPECIAL_EXIT"):
            status = Status("REQUEUED")
        elif not status.ended and not (status.state == "COMPLETING" and state_in(self.output) not in ("", "CANCELLED")):
            return None
        self.look()
        status = status if status.state else commands.accounted(self.job)
        return ending(self.job.number, status, self.output, self.began, home, quotes)


class Watch:
    def __init__(self) -> None:
        self._pause = SOONEST / 2
        self._asked = time.monotonic()
        self._looked = 0.0
        self._trouble = ""
        self._doubtful = False

    def update(self, tasks: list[Task]) -> bool:
        """Returns whether each task has a new status."""
        if time.monotonic() > self._looked + 0.25 + len(tasks) / 100:
            self._looked = time.monotonic()
            doubtful = any(task.silent for task in tasks)
            if sum(task.look() for task in tasks) or doubtful > self._doubtful:
                # Hundreds of shards start one after another, and each is news.
                self._pause = min(self._pause, SOONEST + len(tasks) // 10)
            self._doubtful = doubtful
        well = all(task.working and not task.ousted and not task.silent for task in tasks)
        if time.monotonic() < self._asked + (IDLE if well else self._pause):
            return False
        try:
            found = commands.statuses([task.job for task in tasks])
        except SlurmError as error:
            found, self._trouble = {}, str(error)
        self._asked, self._pause = time.monotonic(), min(self._pause * 2, LATEST)
        for task in tasks if found else []:
            task.status, self._trouble = found[task.job], ""
        return bool(found)

    def phase(self, tasks: list[Task], count: int) -> str | None:
        """None while the jobs speak for themselves. `count` is how many the run began with."""
        waiting = [task for task in tasks if not task.working or task.status.state in ("SUSPENDED", "STOPPED")]
        if not waiting:
            return None
        first = next((task for task in waiting if not task.began), waiting[0])
        job = f"job {first.job.number.partition('_')[0]}"
        if self._trouble:
            return f"{job}: Slurm does not answer ({self._trouble})"
        if first.working:
            return f"{job} is suspended"
        if first.began or first.status.state != "PENDING":
            return f"starting {job}"
        reasons = Counter(task.status.reason for task in waiting if not task.began and task.status.reason)
        reason = f" ({reasons.most_common(1)[0][0]})" if reasons else ""
        share = f", {sum(not task.began for task in waiting)} of {count} shards" if count > 1 else ""
        return f"queued as {job}{reason}{share}"
