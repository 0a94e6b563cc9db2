"""The login node's side of a run: it gives the work to Slurm jobs and relays what they write. It runs none of it."""

from __future__ import annotations

import contextlib
import os
import threading
import time

from ferry_agent.debug.inlet import Inlet
from ferry_agent.host.ending import ended_by, finished
from ferry_agent.host.files import remove
from ferry_agent.host.lease import Lease
from ferry_agent.host.masking import Mask
from ferry_agent.host.runlog import RunLog
from ferry_agent.job import Job, Json, SlurmRequest, secrets_of
from ferry_agent.shards.relay import Relay, shard_folder
from ferry_agent.shards.shard import job_of
from ferry_agent.slurm import commands, seats, shared
from ferry_agent.slurm.commands import JobId, SlurmError
from ferry_agent.slurm.endings import refusal
from ferry_agent.slurm.relay import OWN, SoleRelay
from ferry_agent.slurm.watch import Task, Watch

RECORD = "slurm.json"
POLL = 0.05
DEBUG_POLL = 0.01
# Seconds for fixtures to be torn down after Stop. scancel would end pytest without that.
GRACE = 6.0
# Seconds by which a lease outlasts the deadline, so that a live agent is the one to end the run.
SLACK = 5.0


class Inbox(Inlet):
    def __init__(self, folder: str) -> None:
        super().__init__()
        self._path = os.path.join(folder, "inbox")

    def send(self, session: str, message: bytes) -> None:
        with contextlib.suppress(OSError):
            shared.append(self._path, b"%b %b\n" % (session.encode(), message))

    def send_stop(self) -> None:
        self.send("stop", b"")


class SlurmRun:
    """Follows the jobs that the record names, which another agent may have submitted."""

    def __init__(self, record: Json, folder: str, log: RunLog) -> None:
        self.stop = threading.Event()
        self.inlet: Inlet = Inbox(shard_folder(folder, 0))
        self._folder, self._log = folder, log
        self._home = os.path.dirname(os.path.dirname(folder))
        self._mask = Mask([])
        self._record: Json = record
        self._lease = Lease(*record["lease"]) if "lease" in record else None
        self._tasks: dict[int, Task] = {}
        self._renewed = 0.0

    def run(self) -> None:
        try:
            self._begin()
            end = self._follow()
        except SlurmError as error:
            end = finished("target", refusal(error))
        except OSError as error:
            end = ended_by(error, self._home)
        finally:
            self._cancel()
            if self._lease:
                self._lease.revoke()
            with contextlib.suppress(OSError):
                remove(os.path.join(self._folder, RECORD))
                # Orders and scratch files hold secret values.
                remove(os.path.join(self._folder, "shards"))
        self._log.emit(self._mask.data(end))

    def _begin(self) -> None:
        for shard, folder, job in self._record["tasks"]:
            self._tasks[shard] = Task(seats.Seat(folder), JobId(*job))
        # After its lease, the tree may hold other code.
        if self._lease and time.time() > self._lease.expiry():
            self._lease.revoke()
            self._lease = None

    def _renew(self) -> None:
        """While this agent lives, it keeps the deadline. The lease keeps it afterwards."""
        patience = self._record["patience"]
        if self._lease and time.time() > self._renewed + min(patience / 10, 60):
            self._renewed = time.time()
            self._lease.grant(patience + SLACK)

    def _follow(self) -> Json:
        record, watch, shown = self._record, Watch(), None
        count = len(self._tasks)
        relay = Relay(self._log, self._folder, self._tasks) if record["sharded"] else SoleRelay(self._log, self._folder)
        while self._pump(relay) and not self.stop.is_set():
            self._renew()
            if watch.update(list(self._tasks.values())):
                self._bury(relay)
            phase = watch.phase(list(self._tasks.values()), count)
            if phase != shown and (phase or "suspended" in (shown or "")):
                self._log.emit({**OWN, "type": "phase", "text": phase or "running"})
            shown = phase
            self.stop.wait(DEBUG_POLL if record["debug"] else POLL * (1 + count // 10))
        for shard, task in self._tasks.items():
            Inbox(shard_folder(self._folder, shard)).send_stop()
            task.look()
        working = {shard for shard, task in self._tasks.items() if task.working}
        deadline = time.monotonic() + GRACE
        while working.intersection(relay.open) and time.monotonic() < deadline:
            time.sleep(POLL)
            self._look_for_logs(relay)
        for shard in list(relay.open):
            relay.lose(shard, "", "stopped")
        return relay.end()

    def _look_for_logs(self, relay: Relay | SoleRelay) -> None:
        for shard in relay.open:
            shared.names_in(shard_folder(self._folder, shard))
        while relay.pump() and not self.stop.is_set():
            pass

    def _pump(self, relay: Relay | SoleRelay) -> bool:
        """Lets go of the jobs that have done their part. Returns whether any is left."""
        self._look_for_logs(relay)
        for shard in self._tasks.keys() - relay.open:
            seat = self._tasks.pop(shard).seat
            if self._record["keepAlive"]:
                # The worker says so too, but the next run may come before that shows here.
                with contextlib.suppress(OSError):
                    seat.offer_after(shard_folder(self._folder, shard), self._record["keepAlive"])
            else:
                seat.remove()
        return bool(self._tasks)

    def _bury(self, relay: Relay | SoleRelay) -> None:
        # An agent that has picked the run up does not know its secrets, so it could not mask them.
        quotes = bool(self._mask.forms) or not self._record.get("hasSecrets")
        lost = {shard: cause for shard, task in self._tasks.items() if (cause := task.cause(self._home, quotes))}
        self._look_for_logs(relay)
        for shard, cause in lost.items():
            relay.lose(shard, self._mask.text(cause))
        self._cancel(list(lost))

    def _cancel(self, shards: list[int] | None = None) -> None:
        tasks = [self._tasks.pop(shard) for shard in (list(self._tasks) if shards is None else shards)]
        jobs = [task.job for task in tasks if not task.status.ended]
        for task in tasks:
            task.seat.remove()
        try:
            commands.cancel(jobs)
        except SlurmError as error:
            numbers = " ".join(job.number for job in jobs)
            message = f"Slurm could not cancel the run's job: {error}. Run `scancel {numbers}` on the login node."
            self._log.emit({**OWN, "type": "problem", "message": message, "fatal": False})


class NewSlurmRun(SlurmRun):
    def __init__(self, request: SlurmRequest, orders: dict[int, Json], record: Json, folder: str, log: RunLog) -> None:
        super().__init__({**record, "keepAlive": request["keepAlive"]}, folder, log)
        self._request, self._orders = request, orders
        self._mask = Mask(secret for order in orders.values() if "job" in order for secret in secrets_of(order["job"]))

    def _begin(self) -> None:
        self._renew()
        errands = [shard_folder(self._folder, shard) for shard in self._orders]
        for errand, order in zip(errands, self._orders.values()):
            os.makedirs(errand, 0o700)
            shared.put(os.path.join(errand, "order.json"), {**order, "keepAlive": self._request["keepAlive"]})
        self._seat(seats.take_held(self._home, self._request, errands))
        if len(self._tasks) < len(errands):
            self._log.emit({**OWN, "type": "phase", "text": "submitting"})
            self._seat(seats.submit(self._home, self._request, errands[len(self._tasks) :]))
        tasks = [(shard, task.seat.folder, task.job) for shard, task in self._tasks.items()]
        shared.put(os.path.join(self._folder, RECORD), {**self._record, "tasks": tasks})

    def _seat(self, taken: list[seats.Seat]) -> None:
        for shard, seat in zip(list(self._orders)[len(self._tasks) :], taken):
            self._tasks[shard] = Task(seat, JobId(*seat.about()["job"]))


def start(job: Job, request: SlurmRequest, root: str, folder: str, log: RunLog) -> SlurmRun:
    shards = job.get("shards")
    # A standby would judge files by the stamps that NFS has cached.
    job = job.copy()
    job["warm"], job["slurm"] = False, None
    jobs = {shard: job_of(job, shard) for shard in shards["here"]} if shards else {0: job}
    lease = Lease(os.path.dirname(os.path.dirname(root)), os.path.basename(folder))
    orders = {shard: {"job": one, "root": root, "lease": lease} for shard, one in jobs.items()}
    record = {
        "lease": lease,
        "patience": request["patience"],
        "sharded": bool(shards),
        "debug": bool(job.get("debug")),
        "hasSecrets": bool(secrets_of(job)),
    }
    return NewSlurmRun(request, orders, record, folder, log)


def resume(folder: str, log: RunLog) -> SlurmRun | None:
    record = shared.get(os.path.join(folder, RECORD))
    return SlurmRun(record, folder, log) if record else None
