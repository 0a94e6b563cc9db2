"""Carries out a job with `bazel test`, again for the rules whose Python crashed, and writes the run's log."""

from __future__ import annotations

import os
import threading

from ferry_agent.bazel.client import BazelFailed, Client, errors_in
from ferry_agent.bazel.events import read_fates
from ferry_agent.bazel.group import Group, group_rules
from ferry_agent.bazel.model import Request, TestFile
from ferry_agent.bazel.order import FLAGS, variables
from ferry_agent.bazel.owners import Owners, path_of
from ferry_agent.bazel.rule import RuleRun, attempt_for
from ferry_agent.bazel.testlog import TestLog
from ferry_agent.debug.inlet import Inlet
from ferry_agent.environment.model import Stopped
from ferry_agent.host.ending import ended_by, finished
from ferry_agent.host.files import remove
from ferry_agent.host.masking import MaskedLog
from ferry_agent.host.output import RunOutput
from ferry_agent.host.runlog import RunLog
from ferry_agent.host.verdict import unknown_options
from ferry_agent.job import Job, Json, secrets_of

# Each rule runs anew, whole and once, whatever .bazelrc says.
ONCE = [
    "--nocache_test_results",
    "--test_sharding_strategy=disabled",
    "--runs_per_test=1",
    "--flaky_test_attempts=1",
    "--keep_going",
    "--test_keep_going",
    "--test_output=summary",
]
BAD_COMMAND_LINE = 2
# Each rule of an invocation holds two files open.
RULES_AT_ONCE = 100


def refusal(console: str) -> BazelFailed:
    # Bazel takes this piece of Ferry's --run_under for a flag only if the argument reached it in words.
    if "option -c 'eval" in console:
        return BazelFailed(
            "The script that starts Bazel splits its arguments at spaces, as conda-forge's does. "
            "Set the target's `bazel` to the program itself, which there is `bazel-real`."
        )
    return BazelFailed(f"Bazel refused its flags. Check the target's `args` and .bazelrc.\n{errors_in(console)}")


class BazelRun:
    def __init__(self, job: Job, request: Request, root: str, folder: str, log: RunLog) -> None:
        self.stop = threading.Event()
        self.inlet = Inlet()
        self._job = job
        self._request = request
        self._root = root
        self._workspace = os.path.normpath(os.path.join(root, *[".."] * request["prefix"].count("/")))
        self._log = MaskedLog(log, secrets_of(job))
        self._output = RunOutput(self._log.emit)
        self._scratch = os.path.join(folder, "scratch")
        self._client = Client(request["command"], self._workspace, self._scratch, self.stop, self._hear_bazel)

    def run(self) -> None:
        self._log.emit({"type": "started", "root": os.path.realpath(self._root)})
        try:
            os.makedirs(self._scratch, 0o700)
            end = self._run_rules(self._find_rules())
        except (Stopped, BazelFailed, OSError) as error:
            end = ended_by(error)
        finally:
            self.inlet.close()
            remove(self._scratch)
        self._log.emit(end)

    def _hear_bazel(self, text: str) -> None:
        if "Another command" in text:
            self._log.emit({"type": "phase", "text": "waiting for another Bazel command"})
        self._output.write(text)

    def _find_rules(self) -> list[RuleRun]:
        self._log.emit({"type": "phase", "text": "finding Bazel's rules"})
        files = {self._request["prefix"] + file["path"]: file for file in self._request["files"]}
        needed = {path for path, file in files.items() if file["named"] or file["hasTests"]}
        owners = Owners(self._client, self._workspace, self._scratch)
        owned: dict[str, list[TestFile]] = {}
        for path, labels in owners.find(list(files), needed).items():
            file = files[path]
            usual = [label for label in labels if not owners.rules[label].manual]
            for label in usual or (labels if file["named"] else []):
                owned.setdefault(label, []).append(file)
            if labels and not usual and not file["named"]:
                reason = f"{labels[0]} is tagged manual, so it runs only when its file is selected."
                self._log.emit({"type": "fileSkipped", "file": file["path"], "reason": reason})
            elif not labels and path in needed:
                message = f"No py_test rule owns {file['path']}. Add it to the srcs of one, or choose another target."
                if owners.errors:
                    message = f"No py_test rule that Bazel could load owns {file['path']}.\n{owners.errors}"
                self._log.emit({"type": "collectionError", "error": {"file": file["path"], "message": message}})
        self._log.emit({"type": "collected", "unmatched": self._request["unmatched"], "part": True})
        return [
            RuleRun(label, attempt_for(self._job, self._request, own, self._root), own, self._workspace)
            for label, own in sorted(owned.items())
        ]

    def _run_rules(self, rules: list[RuleRun]) -> Json:
        if not rules:
            return finished("done")
        for rule in rules:
            # An option may be meant for another rule, whose runfiles hold the conftest that declares it.
            if (options := rule.attempt["job"]["options"]) and len(rules) > 1:
                options["lenientArgs"] = options["lenientSettings"] = True
            elif options:
                options["lenientSettings"] = True
        said: set[str] = set()
        groups = [Group(group, self._log.emit, said) for group in group_rules(rules)]
        self._log.emit({"type": "phase", "text": "building"})
        outputs = os.fsdecode(self._client.ask(["info", "output_path"])[0]).strip()
        while waiting := [rule for rule in rules if not rule.end]:
            args, isolated = waiting[0].attempt["job"]["args"], waiting[0].isolated
            alike = [rule for rule in waiting if rule.attempt["job"]["args"] == args and rule.isolated == isolated]
            self._invoke(alike[:RULES_AT_ONCE], groups, outputs)
        return self._conclude([rule.end for rule in rules if rule.end])

    def _invoke(self, rules: list[RuleRun], groups: list[Group], outputs: str) -> None:
        mark = f"ferry{os.urandom(8).hex()}"
        events = os.path.join(self._scratch, f"{mark}.json")
        env = variables({rule.label: rule.attempt for rule in rules}, self._job["env"], mark, rules[0].isolated)
        logs = {rule: TestLog(mark, os.path.join(self._scratch, f"{mark}-{at}")) for at, rule in enumerate(rules)}

        def follow() -> None:
            # A rule that picks its Python version has its logs under a configuration of its own.
            configurations = os.listdir(outputs) if os.path.isdir(outputs) else []
            for rule, log in logs.items():
                for name in () if log.found else configurations:
                    log.look_at(os.path.join(outputs, name, "testlogs", path_of(rule.label), "test.log"))
                rule.follow(log, self._output.write)
            for group in groups:
                group.flush()

        try:
            flags = [*self._request["args"], *ONCE, *FLAGS, f"--build_event_json_file={events}"]
            status, _, console = self._client.call(["test", *flags, "--", *(rule.label for rule in rules)], env, follow)
            if status == BAD_COMMAND_LINE:
                raise refusal(console)
            fates = read_fates(events)
            for rule, log in logs.items():
                for path in fates[rule.label].logs:
                    log.look_at(path)
                rule.follow(log, self._output.write, last=True)
                rule.judge(log, fates[rule.label], console)
            for group in groups:
                group.flush()
        finally:
            for log in logs.values():
                log.close()

    def _conclude(self, ends: list[Json]) -> Json:
        refused = next((end for end in ends if end["status"] == "usage"), None)
        if refused:
            return refused
        end = finished("done", "\n".join(end["message"].partition("\n")[0] for end in ends if "message" in end)[:2000])
        passed_over = [end.get("undeclared", {}) for end in ends]
        undeclared = {name: meant for name, meant in passed_over[0].items() if all(name in own for own in passed_over)}
        typed = {arg.partition("=")[0] for arg in self._job["args"]}
        options = self._job.get("options")
        if options and not options["lenientArgs"] and (mistyped := {n: m for n, m in undeclared.items() if n in typed}):
            return unknown_options(mistyped)
        return {**end, "undeclared": undeclared} if undeclared else end
