"""Joins the reports of rules that share files, so that a test is green only if it passed under every owner."""

from __future__ import annotations

from typing import Callable

from ferry_agent.bazel.rule import RuleRun
from ferry_agent.job import Json

BATCH = 1000


def group_rules(rules: list[RuleRun]) -> list[list[RuleRun]]:
    group_of: dict[str, list[RuleRun]] = {}
    for rule in rules:
        met = {id(group_of[file]): group_of[file] for file in rule.files if file in group_of}
        joined = [*(other for group in met.values() for other in group), rule]
        group_of.update({file: joined for member in joined for file in member.files})
    return list({id(group): group for group in group_of.values()}.values())


def failure_of(rule: RuleRun) -> str | None:
    return rule.end["message"] if rule.end and rule.end["status"] != "done" else None


class Group:
    """An id is planned once for each rule that has it, and Ferry shows the worst of its results."""

    def __init__(self, rules: list[RuleRun], emit: Callable[[Json], None], said: set[str]) -> None:
        """`said` is shared by all groups, whose rules have conftests and plugins in common."""
        self._rules = rules
        self._emit = emit
        self._said = said
        self._announced = False
        self._blamed: set[str] = set()

    def flush(self) -> None:
        if not self._announced:
            if not all(rule.collected or rule.end for rule in self._rules):
                return
            self._announced = True
            self._announce()
        for rule in self._rules:
            for event in rule.events:
                if event["type"] == "result" and len(self._rules) > 1:
                    for failure in event["result"].get("failures", ()):
                        failure["message"] += f"\n(in {rule.label})"
                self._emit(event)
            rule.events.clear()
            if (failure := failure_of(rule)) and rule.label not in self._blamed:
                self._blamed.add(rule.label)
                if rule.end and rule.end["status"] == "target":
                    self._emit({"type": "problem", "message": failure, "fatal": True})

    def _announce(self) -> None:
        tests: dict[str, str] = {}
        planned: set[str] = set()
        unmatched: dict[str, set[str]] = {}
        for rule in self._rules:
            later = []
            for event in rule.events:
                kind = event["type"]
                if kind == "nodes":
                    if event["file"] in rule.files:
                        tests.update((node["id"], event["file"]) for node in event["nodes"])
                        self._emit_new(event, "nodes", "id")
                elif kind in ("fixtures", "options"):
                    self._emit_new(event, kind, "name", "file", "line")
                elif kind == "collected":
                    unmatched[rule.label] = set(event["unmatched"])
                elif kind == "planned":
                    planned.update(event["ids"])
                    self._emit(event)
                elif kind in ("collectionError", "fileSkipped"):
                    if self._is_new(event):
                        self._emit(event)
                else:
                    later.append(event)
            rule.events[:] = later
        for rule in self._rules:
            if not rule.collected:
                self._blame(rule, [test for test in planned if tests.get(test) in rule.files])
        self._report_unopened()
        lost = {test for found in unmatched.values() for test in found if test not in tests}
        everywhere = [test for test in sorted(lost) if all(self._lacks(rule, test, unmatched) for rule in self._rules)]
        self._emit({"type": "collected", "unmatched": everywhere, "part": True})

    def _lacks(self, rule: RuleRun, test: str, unmatched: dict[str, set[str]]) -> bool:
        was_asked = any(selector.get("id") == test for selector in rule.attempt["job"]["selection"]["include"])
        return not was_asked or test in unmatched.get(rule.label, ())

    def _blame(self, rule: RuleRun, tests: list[str]) -> None:
        """For a rule that never got to its tests. `tests` are those of its files that another owner will run."""
        message = failure_of(rule) or f"{rule.label} collected nothing."
        self._blamed.add(rule.label)
        for file in rule.files:
            self._emit({"type": "collectionError", "error": {"file": file, "message": message}})
        for start in range(0, len(tests), BATCH):
            self._emit({"type": "planned", "ids": tests[start : start + BATCH]})
        for test in tests:
            failure = {"phase": "setup", "message": message, "details": "", "frames": []}
            result = {"id": test, "outcome": "errored", "duration": 0, "failures": [failure]}
            rule.events.append({"type": "result", "result": result})

    def _report_unopened(self) -> None:
        for path, file in {path: file for rule in self._rules for path, file in rule.files.items()}.items():
            owners = [rule for rule in self._rules if path in rule.files]
            if file["hasTests"] and all(rule.collected and path not in rule.opened for rule in owners):
                labels = ", ".join(rule.label for rule in owners)
                message = f"{labels} ran pytest, which did not collect {path}. Check its `args` and conftests."
                self._emit({"type": "collectionError", "error": {"file": path, "message": message}})

    def _emit_new(self, event: Json, key: str, *identity: str) -> None:
        fresh = [item for item in event[key] if self._is_new([key, *map(item.get, identity)])]
        if fresh:
            self._emit({**event, key: fresh})

    def _is_new(self, value: object) -> bool:
        known = len(self._said)
        self._said.add(repr(value))
        return len(self._said) > known
