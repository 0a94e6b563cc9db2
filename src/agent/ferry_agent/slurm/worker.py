"""What a Slurm job runs on its compute node, after the setup lines: one run, or with keep-alive one after another."""

from __future__ import annotations

import contextlib
import itertools
import os
import signal
import sys
import threading
import time
from typing import Iterable

from ferry_agent.host.ending import finished
from ferry_agent.host.facts import gather
from ferry_agent.host.files import remove
from ferry_agent.host.lease import Lease
from ferry_agent.host.ledger import Ledger
from ferry_agent.host.lines import Lines
from ferry_agent.host.runlog import RunLog
from ferry_agent.host.supervisor import Supervisor
from ferry_agent.host.upkeep import Hold
from ferry_agent.job import Json
from ferry_agent.slurm import memory, shared
from ferry_agent.slurm.endings import MORE_MEMORY
from ferry_agent.slurm.seats import FAREWELL, PULSE, RELEASED, Seat

POLL = 0.1
DEBUG_POLL = 0.01
# Slurm signals a job's processes one after another, so a child can die this long before its parent hears why.
SIGNAL_LAG = 0.5
ABANDONED = "Nobody followed the run until its deadline, so its Slurm job was ended."


class NodeLog(RunLog):
    """Falls silent once Slurm ends the job. Only the login node can find out why, and it has the last word."""

    def __init__(self, folder: str, ousted: threading.Event) -> None:
        super().__init__(folder)
        self._ousted = ousted
        self.abandoned = False

    def emit(self, event: Json) -> None:
        if event["type"] == "finished" and event["status"] == "target":
            self._ousted.wait(SIGNAL_LAG)
        if event["type"] == "finished" and self.abandoned:
            event = finished("target", ABANDONED)
        super().emit(event)

    def append(self, events: Iterable[bytes]) -> None:
        if not self._ousted.is_set():
            super().append(events)


class NodeSupervisor(Supervisor):
    def _follow(self, task: str) -> tuple[Ledger, int | None, str]:
        """A test is not to blame when Slurm ends the job, and is told when the job's memory ran out."""
        kills = memory.kills()
        ledger, status, output = super()._follow(task)
        if status == -signal.SIGKILL and memory.kills() > kills:
            ledger.notes["cause"] = f"Slurm job {job_name()} ran out of memory, and Python was killed"
            self._log.emit({"type": "problem", "message": f"{ledger.notes['cause']}. {MORE_MEMORY}", "fatal": False})
        elif status is not None and "exit" not in ledger.notes and self.stop.wait(SIGNAL_LAG):
            status = None
        return ledger, status, output


def job_name() -> str:
    array = [os.environ.get(f"SLURM_ARRAY_{name}_ID") for name in ("JOB", "TASK")]
    return "_".join(filter(None, array)) or os.environ.get("SLURM_JOB_ID", "")


class Worker:
    def __init__(self, seat: Seat) -> None:
        self._seat = seat
        self._home = os.path.dirname(os.path.dirname(seat.folder))
        self._ousted = threading.Event()
        self._stop = threading.Event()

    def work(self) -> None:
        signal.signal(signal.SIGTERM, self._on_signal)
        shared.append(self._seat.pulse, b".")
        # A job that Slurm starts again finds no script, so no test runs twice.
        remove(self._seat.script)
        threading.Thread(target=self._beat, daemon=True).start()
        keep_alive = 0.0
        for turn in itertools.count():
            errand = self._await_turn(turn, keep_alive)
            order = None if errand == RELEASED else self._take_order(errand)
            if not order:
                return
            self._carry_out(order, errand)
            keep_alive = order["keepAlive"]
            if not keep_alive or self._stop.is_set():
                return
            with contextlib.suppress(FileNotFoundError):
                self._seat.offer_after(errand, keep_alive)

    def _on_signal(self, *_: object) -> None:
        # A handler can interrupt code that holds an event's lock.
        threading.Thread(target=self._leave).start()

    def _leave(self) -> None:
        self._ousted.set()
        self._stop.set()
        with contextlib.suppress(OSError):
            shared.append(self._seat.pulse, FAREWELL)

    def _beat(self) -> None:
        while not self._ousted.wait(PULSE):
            with contextlib.suppress(OSError):
                shared.append(self._seat.pulse, b".")

    def _await_turn(self, turn: int, seconds: float) -> str:
        deadline = time.monotonic() + seconds
        while (errand := self._seat.errand(turn)) is None:
            if self._ousted.wait(POLL) or time.monotonic() > deadline:
                self._seat.claim(turn, RELEASED)
        if errand == RELEASED:
            self._seat.remove()
        return errand

    def _take_order(self, errand: str) -> Json | None:
        shared.refresh(self._home, errand)
        path = os.path.join(errand, "order.json")
        order = shared.get(path)
        remove(path)  # It holds secret values.
        return order

    def _carry_out(self, order: Json, errand: str) -> None:
        with contextlib.closing(NodeLog(errand, self._ousted)) as log, contextlib.ExitStack() as stack:
            stack.callback(Hold(self._home).release)
            if "check" in order:
                log.emit({**finished("done"), "facts": gather(self._home, order["check"])})
                return
            lease = Lease(*order["lease"])
            # An earlier run on this node may have seen the files as they were before an edit.
            shared.refresh(self._home, lease.slot, os.path.join(self._home, "wheels"))
            if time.time() > lease.expiry():
                self._stop.set()
                log.emit(finished("target", ABANDONED))
                return
            supervisor = NodeSupervisor(order["job"], order["root"], True, errand, log, self._stop, self._home)
            over = threading.Event()
            stack.callback(over.set)
            pause = DEBUG_POLL if order["job"].get("debug") else POLL
            threading.Thread(target=self._listen, args=(supervisor, log, lease, over, pause), daemon=True).start()
            supervisor.run()

    def _listen(self, supervisor: Supervisor, log: NodeLog, lease: Lease, over: threading.Event, pause: float) -> None:
        """Stop and the debugger's requests come in a file that only this user can reach. No port is opened."""
        errand = os.path.dirname(log.path)
        inbox = Lines(os.path.join(errand, "inbox"))
        until = 0.0
        while not over.wait(pause):
            if log.grown.is_set():
                log.grown.clear()
                shared.flush(log.path)
            with contextlib.suppress(OSError):  # A shared file system has its hiccups.
                for line in inbox.read() if "inbox" in shared.names_in(errand) else ():
                    session, _, request = line.partition(b" ")
                    if request:
                        supervisor.inlet.send(session.decode(), request)
                    else:
                        self._stop.set()
                if time.time() > until and time.time() > (until := lease.expiry()):
                    log.abandoned = True
                    self._stop.set()

    @property
    def status(self) -> int:
        return 128 + signal.SIGTERM if self._ousted.is_set() else 0


def main(folder: str) -> None:
    os.environ.pop("FERRY_START", None)
    worker = Worker(Seat(folder))
    worker.work()
    sys.exit(worker.status)
