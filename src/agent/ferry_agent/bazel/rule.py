"""One rule's part of a run: what it is asked, what it reports, and what its end means."""

from __future__ import annotations

import copy
import json
import re
from typing import Any, Callable

from ferry_agent.bazel.client import errors_in
from ferry_agent.bazel.events import Fate
from ferry_agent.bazel.model import Request, TestFile
from ferry_agent.bazel.testlog import TestLog
from ferry_agent.host.ending import finished
from ferry_agent.host.process import describe_exit
from ferry_agent.host.verdict import COVERAGE_GATE, Verdict, usage_error
from ferry_agent.job import Attempt, Job, Json, first_attempt

PROSE = {"message", "details", "output", "reason", "label"}
# A shell reports a signal as this plus its number.
SIGNALLED = 128
NO_PLUGIN = (
    "Its Python ignores PYTHONPATH, so pytest could not load Ferry's plugin. "
    "Give the rule pytest 8.4 or later, and no `-o pythonpath` argument."
)


def attempt_for(job: Job, request: Request, files: list[TestFile], root: str) -> Attempt:
    own = copy.copy(job)
    ids = {file["path"]: file["id"] for file in files}
    asked = job["selection"]
    single = [selector for selector in asked["include"] if selector["path"] in ids and "id" in selector]
    folders = [selector["path"] for selector in asked["include"] if "id" not in selector]
    whole = [path for path in ids if any(not up or f"{path}/".startswith(f"{up}/") for up in folders)]
    own["selection"] = {
        "include": [*single, *({"path": path} for path in whole)],
        "exclude": [selector for selector in asked["exclude"] if selector["path"] in ids],
        "words": [],
        "first": [
            test for test in asked.get("first", []) if test.partition("::")[0][len(job["idPrefix"]) :] in ids.values()
        ],
    }
    own["env"], own["bazel"], own["options"] = {}, None, copy.deepcopy(job.get("options"))
    typed = asked["include"] if request["typed"] else []
    order = [one.get("id", one["path"]) for one in typed if one["path"] in ids or "id" not in one]
    own["runfiles"] = {"prefix": request["prefix"], "ids": ids, "aliases": [], "order": order}
    if own["options"]:
        own["options"]["secrets"] = []
    return first_attempt(own, root, folder="", bundled=False)


class RuleRun:
    def __init__(self, label: str, attempt: Attempt, files: list[TestFile], workspace: str) -> None:
        self.label = label
        self.attempt = attempt
        self.files = {file["path"]: file for file in files}
        self._workspace = workspace
        # What it has reported and the run's log has yet to get.
        self.events: list[Json] = []
        self._verdict = Verdict(attempt, self.events.append)
        self.collected = False
        # Its Python ignores PYTHONPATH, as that of aspect_rules_py does.
        self.isolated = False
        self.opened: set[str] = set()
        self.end: Json | None = None

    def follow(self, log: TestLog, hear: Callable[[str], None], last: bool = False) -> None:
        if text := log.read(last):
            hear(self._localise(text, log))
        while (lines := log.ledger.read()) is not None:
            self.events += (self._localise_event(json.loads(line), log) for line in lines)
        self.collected |= log.ledger.collected
        self.opened.update(log.ledger.importing)

    def judge(self, log: TestLog, fate: Fate, console: str) -> None:
        """Leaves `end` unset if another attempt can get further."""
        notes, output = log.ledger.notes, self._localise(log.tail, log).strip()
        if not log.found:
            self.end = finished("target", self._why_not_started(fate, console))
            return
        timed_out = fate.status == "TIMEOUT"
        if timed_out:
            notes["halt"] = notes["cause"] = "Bazel ended the rule at its time limit"
        elif log.status is None or log.damaged:
            notes["halt"] = notes["cause"] = f"The rule's log was cut short or damaged (Bazel says {fate.status})"
        advice = " Raise its `timeout` or `size`, or give the target's `args` a --test_timeout." if timed_out else ""
        cut_short = timed_out or log.status is None or log.damaged
        status = log.status or 0
        status = SIGNALLED - status if SIGNALLED < status < SIGNALLED + 65 else status
        if "joined" not in notes and "No module named 'ferry_bazel'" in output:
            self.end = finished("target", f"{self.label}: {NO_PLUGIN}") if self.isolated else None
            self.isolated = True
            return
        # pytest parses its own options, and reads its config, before it loads any plugin.
        if "joined" not in notes and "ERROR: usage: " in output:
            self.end = usage_error(output)
            return
        if "joined" not in notes:
            how = notes["cause"] if cut_short else f"It {describe_exit(status)}"
            hint = advice or " Its main file must call pytest.main, and its deps must hold pytest."
            said = "\n".join(output.splitlines()[3:][-20:])
            self.end = finished("target", f"{self.label} never started pytest. {how}.{hint}\n{said}".strip())
            return
        # A main file need not pass pytest's status on.
        self.end = self._verdict.judge(log.ledger, int(notes.get("exit", status)), output)
        if cut_short:
            self.end = finished("target", f"{notes['cause']}.{advice}")
        elif self.end and notes.get("exit") == 0 and (status or fate.status == "FAILED"):
            words = "\n".join(output.splitlines()[-12:])
            self.end = finished("target", f"pytest passed, but the rule then failed with status {status}.\n{words}")
        elif self.end and notes.get("exit") == 1 and COVERAGE_GATE in output and self._is_gated(log):
            self.end = finished("target", "Its tests passed, but their coverage is below --cov-fail-under.")
        if self.end and "message" in self.end:
            self.end["message"] = f"{self.label}: {self.end['message']}"

    def _is_gated(self, log: TestLog) -> bool:
        """--cov-fail-under is bound to trip on a part of a rule, but counts for the whole."""
        partial = self.attempt["job"]["selection"]["exclude"] or any(file["named"] for file in self.files.values())
        is_done = self.end is not None and self.end["status"] == "done" and "halt" not in log.ledger.notes
        return is_done and not (partial or self._verdict.failures or log.ledger.collection_errors)

    def _why_not_started(self, fate: Fate, console: str) -> str:
        errors = errors_in(console)
        if not fate.built and "ERROR:" in console and "No test targets were found" not in errors.partition("\n")[0]:
            return f"Bazel could not build {self.label}.\n{errors}"
        if fate.status in ("PASSED", "FAILED", "TIMEOUT"):
            return (
                f"Bazel ran {self.label} ({fate.status}), but Ferry found no report in its test.log. "
                f"The test needs /bin/sh, and a remote test's log must be downloaded.\n{errors}"
            )
        return f"Bazel did not run {self.label}. Check for test filters in .bazelrc and the target's `args`.\n{errors}"

    def _localise(self, text: str, log: TestLog) -> str:
        return re.sub(re.escape(log.root) + r"(?![\w.-])", lambda _: self._workspace, text) if log.root else text

    def _localise_event(self, value: Any, log: TestLog, key: str = "") -> Any:
        if isinstance(value, dict):
            return {name: self._localise_event(part, log, name) for name, part in value.items()}
        if isinstance(value, list) and key in ("failures", "warnings", "frames"):
            return [self._localise_event(part, log) for part in value]
        return self._localise(value, log) if key in PROSE and isinstance(value, str) else value
