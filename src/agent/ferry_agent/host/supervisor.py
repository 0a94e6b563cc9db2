"""Sees one run through: starts pytest, again after a crash, and writes the run's log."""

from __future__ import annotations

import contextlib
import functools
import json
import os
import threading
import time
from typing import Callable

from ferry_agent.debug.inlet import REQUIREMENT, Inlet
from ferry_agent.environment.model import UNCHANGED, Environment, Stopped, Unprepared
from ferry_agent.environment.provider import Provider
from ferry_agent.host.ending import ended_by, finished
from ferry_agent.host.files import raise_if_full, remove
from ferry_agent.host.ledger import Ledger
from ferry_agent.host.masking import MaskedLog
from ferry_agent.host.output import RunOutput
from ferry_agent.host.process import Process, Running, session_argv
from ferry_agent.host.runlog import RunLog
from ferry_agent.host.standbys import STANDBYS, Reserve, Start
from ferry_agent.host.verdict import Verdict
from ferry_agent.job import Job, Json, first_attempt, secrets_of
from ferry_agent.layout.model import activate, with_search_paths
from ferry_agent.layout.prepare import Preparation
from ferry_agent.layout.traces import Traces
from ferry_agent.shards.turns import after_the_first
from ferry_agent.shards.variables import shard_variables

POLL = 0.01
# After its first second a run's news is sent ten times a second, so looking more often would only slow the tests.
PROMPT_FOR = 1.0
LATER_POLL = 0.05
# Seconds that the interpreter may take to exit once pytest has returned.
LINGER = 20.0


class Supervisor:
    def __init__(
        self,
        job: Job,
        root: str,
        bundled: bool,
        folder: str,
        log: RunLog,
        stop: threading.Event | None = None,
        home: str | None = None,
    ) -> None:
        self.stop = stop or threading.Event()
        self.inlet = Inlet()
        self._log = MaskedLog(log, secrets_of(job))
        self._output = RunOutput(self._log.emit)
        self._scratch = os.path.join(folder, "scratch")
        self._home = home or os.path.dirname(os.path.dirname(folder))
        self._provider = Provider(self._home, job.get("install"), job["env"], self._log.emit, self.stop, root)
        self._environment = UNCHANGED
        self._traces: Traces | None = None
        self._refill: Callable[[], None] | None = None
        self._attempt = first_attempt(job, root, self._scratch, bundled)
        self._verdict = Verdict(self._attempt, self._log.emit)

    def run(self) -> None:
        self._log.emit({"type": "started", "root": os.path.realpath(self._attempt["root"])})
        try:
            os.makedirs(self._scratch, 0o700)  # It holds secret values while the run lasts.
            with after_the_first(os.path.dirname(self._scratch), self.stop):
                self._environment = self._prepare()
            end = self._run_tests()
            if self._attempt["job"]["coverage"] and end["status"] == "done":
                self._report_coverage()
        except (Stopped, Unprepared, OSError) as error:
            end = ended_by(error)
        finally:
            self.inlet.close()
            self._provider.close()
            # Windows keeps a file that a test's daemon has open. All else goes, and the run's results stand.
            with contextlib.suppress(PermissionError):
                remove(self._scratch)
        self._log.emit(end)
        if self._refill:
            self._refill()

    def _prepare(self) -> Environment:
        install = self._attempt["job"].get("install")
        for note in install["notes"] if install else []:
            self._log.emit({"type": "problem", "message": note, "fatal": False})
        project = Preparation(self._home, self._attempt, self._provider, self._log.emit)
        requirements = [*install["requirements"], *project.requirements()] if install else []
        environment = self._provider.provide(requirements, pinned=True)
        if debug := self._attempt["job"].get("debug"):
            # In a layer of its own, so that the tests get the same environment as in any other run.
            debug["sites"] = self._provider.provide([REQUIREMENT]).sites if debug["install"] else []
        layout = self._attempt["layout"] = project.layout(environment)
        if layout and layout["sources"]:
            self._traces = Traces(layout, self._attempt["root"], self._attempt["job"]["cwd"])
        if layout and self._is_warm():
            STANDBYS.pin(layout, self._home)
        return environment

    def _is_warm(self) -> bool:
        """Coverage and a debugger must see every import, and a wheel is installed afresh for each run."""
        job, layout = self._attempt["job"], self._attempt["layout"]
        return bool(job.get("warm")) and not (job["coverage"] or job.get("debug") or (layout and layout["sources"]))

    def _run_tests(self) -> Json:
        while not self.stop.is_set():
            ledger, status, output = self._follow("pytest")
            end = None if status is None else self._verdict.judge(ledger, status, output)
            if end:
                return end
        return finished("stopped")

    def _report_coverage(self) -> None:
        self._log.emit({"type": "phase", "text": "reading coverage"})
        _, status, output = self._follow("coverage")
        if status:
            self._log.emit({"type": "problem", "message": f"Coverage could not be read.\n{output}", "fatal": True})

    def _follow(self, task: str) -> tuple[Ledger, int | None, str]:
        """Runs one process to its end. The status is None when it was stopped."""
        attempt, job = self._attempt, self._attempt["job"]
        name = os.path.join(self._scratch, os.urandom(4).hex())
        attempt["channel"] = name + ".channel"
        with open(name + ".json", "w") as file:
            file.write(json.dumps({**attempt, "job": {**job, "env": {}}}))
        cwd = os.path.join(attempt["root"], *job["cwd"].split("/"))
        # Windows ignores the case of names, and `os.environ` has them in capitals: `Path` must replace PATH.
        own = {key.upper() if os.name == "nt" else key: value for key, value in job["env"].items()}
        given = {**os.environ, **shard_variables(attempt), **own}
        given = with_search_paths(given, job.get("searchPaths") or {}, attempt["root"])
        env = self._environment.activate({**given, "PWD": os.path.normpath(cwd)})
        env = activate(attempt["layout"], env)
        reserve = STANDBYS.reserve(Start(self._environment.python, cwd, env, job["args"])) if self._is_warm() else None
        warm = self._start_warm(reserve, name) if reserve else None
        ledger = warm[1] if warm else Ledger(attempt["channel"])
        process = warm[0] if warm else self._start("record" if reserve else task, name, cwd, env)
        try:
            status = self._wait(process, ledger)
            if isinstance(process, Process) and status:
                self._clear_up(process, ledger)
            self._forward(process, ledger)
        except BaseException:
            process.stop()
            raise
        finally:
            ledger.close()
        if reserve and "imports" in ledger.notes:
            self._refill = functools.partial(reserve.refill, ledger.notes["imports"], self._selected_files())
        # A process that could not write its results or its coverage fails in ways that hide the cause.
        broke = bool(status) if task == "coverage" else "exit" not in ledger.notes or "cause" in ledger.notes
        if status is not None and (broke or job["coverage"]):
            raise_if_full(self._scratch, process.tail if broke else "")
        return ledger, status, process.tail

    def _start(self, task: str, name: str, cwd: str, env: dict[str, str]) -> Running:
        argv = session_argv(self._environment.python, task, name + ".json")
        if self._attempt["job"].get("debug"):
            with self.inlet.pipe(os.path.basename(name)) as stdin:
                return Process(argv, cwd, env, self._output.room, stdin)
        return Process(argv, cwd, env, self._output.room)

    def _start_warm(self, reserve: Reserve, name: str) -> tuple[Running, Ledger] | None:
        """A standby that has collected the tests as a cold process would have. Nothing is heard of any other."""
        for standby in reserve.offers(self._selected_files(), self.stop):
            ledger, held = Ledger(name + ".channel"), []
            standby.begin(name + ".json", self._output.room)
            while True:
                ended = standby.wait(POLL / 2) is not None
                while (events := ledger.read()) is not None:
                    held += events
                if ended or "imports" in ledger.notes or self.stop.is_set():
                    break
            if "imports" in ledger.notes or not ended:
                self._log.emit({"type": "phase", "text": "collecting (warm)"})
                self._log.append(held)
                return standby, ledger
            ledger.close()
            remove(name + ".channel")
            if ledger.notes or ledger.importing:  # It got as far as the project's code, and may have started things.
                standby.stop()
                reserve.refuse(ledger.notes.get("cold") or "")
                break
        return None

    def _selected_files(self) -> list[str]:
        selection = self._attempt["job"]["selection"]
        paths = [one["path"] for one in selection["include"]] + [word.partition("::")[0] for word in selection["words"]]
        return sorted(set(paths))

    def _wait(self, process: Running, ledger: Ledger) -> int | None:
        deadline = float("inf")
        prompt_until = float("inf") if self._attempt["job"].get("debug") else time.monotonic() + PROMPT_FOR
        while (status := process.wait(POLL if time.monotonic() < prompt_until else LATER_POLL)) is None:
            self._forward(process, ledger)
            if self.stop.is_set():
                process.stop()
                return None
            if "exit" in ledger.notes:
                deadline = min(deadline, time.monotonic() + LINGER)
            if time.monotonic() > deadline:
                process.stop()
                message = f"Python was still running {LINGER:.0f} s after pytest ended. A test left a thread behind."
                self._log.emit({"type": "problem", "message": message, "fatal": False})
                return int(ledger.notes["exit"])
        return status

    def _clear_up(self, process: Process, ledger: Ledger) -> None:
        """No teardown ends what a dead process started, and xdist's workers would go on beside the next attempt."""
        self._forward(process, ledger)
        if "exit" not in ledger.notes or "worker died" in ledger.notes:
            process.stop()

    def _forward(self, process: Running, ledger: Ledger) -> None:
        while (events := ledger.read()) is not None:
            self._log.append(events)
        text = process.take_output()
        self._output.write(self._traces.rewrite(text) if self._traces else text)
