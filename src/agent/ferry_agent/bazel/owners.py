"""Finds the test rules that own files. It only loads packages, so no dependency is fetched for it."""

from __future__ import annotations

import os
import posixpath
import re
from typing import Iterable, Iterator, NamedTuple
from xml.etree import ElementTree

from ferry_agent.bazel.client import Client, errors_in

# Macros and other rule sets have kinds such as `py_venv_test` and `_transition_py_test`.
KINDS = "py.*_(test|library) rule|filegroup rule|alias rule"
PARTIAL = 3


class Rule(NamedTuple):
    kind: str
    sources: list[str]
    others: list[str]
    manual: bool


def plain(label: str) -> str:
    """Bazel spells a label of the main repository with up to two `@`."""
    return re.sub(r"^@+(?=//)", "", label)


def path_of(label: str) -> str:
    package, _, name = label[2:].partition(":")
    return posixpath.join(package, name)


def parse_rules(xml: bytes) -> dict[str, Rule]:
    def values(rule: ElementTree.Element, *names: str) -> list[str]:
        attributes = (child for child in rule if child.get("name") in names)
        return [plain(value) for child in attributes for part in child.iter() if (value := part.get("value"))]

    return {
        plain(rule.get("name", "")): Rule(
            rule.get("class", ""),
            values(rule, "srcs", "main", "actual"),
            values(rule, "deps", "data"),
            "manual" in values(rule, "tags"),
        )
        for rule in (ElementTree.fromstring(xml).iter("rule") if xml.strip() else ())
    }


class Owners:
    """Paths are relative to the workspace."""

    def __init__(self, client: Client, workspace: str, scratch: str) -> None:
        self._client = client
        self._workspace = workspace
        self._query_file = os.path.join(scratch, "query")
        self.rules: dict[str, Rule] = {}
        # What Bazel said of packages that it could not load.
        self.errors = ""

    def find(self, files: list[str], needed: set[str]) -> dict[str, list[str]]:
        """Loading a whole workspace can take minutes, so it is left for `needed` files with no owner nearby."""
        packages = {package for file in files if (package := self._package_of(file)) is not None}
        # A query has no escapes. A package with a quote in its name is found by `//...`.
        if packages := {package for package in packages if '"' not in package}:
            self._load(f"//{package}:all" for package in sorted(packages))
        found = self._index(indirect=False)
        if any(file not in found and self._package_of(file) is not None for file in needed):
            self._load(["//..."])
            found = {**self._index(indirect=True), **self._index(indirect=False)}
        return {file: sorted(found.get(file, ())) for file in files}

    def _package_of(self, file: str) -> str | None:
        folder = file
        while folder:
            folder = posixpath.dirname(folder)
            if any(os.path.isfile(os.path.join(self._workspace, folder, name)) for name in ("BUILD", "BUILD.bazel")):
                return folder
        return None

    def _load(self, patterns: Iterable[str]) -> None:
        targets = " ".join(f'"{pattern}"' for pattern in patterns)
        with open(self._query_file, "w", encoding="utf-8") as file:
            file.write(f'kind("{KINDS}", set({targets}))')
        args = ["query", "--keep_going", "--output=xml", "--noimplicit_deps", f"--query_file={self._query_file}"]
        xml, console = self._client.ask(args, good=(0, PARTIAL))
        self.rules.update(parse_rules(xml))
        self.errors = errors_in(console) if "ERROR:" in console else ""

    def _index(self, indirect: bool) -> dict[str, set[str]]:
        """With `indirect`, by a rule's data and its own libraries, where some macros put the tests."""
        found: dict[str, set[str]] = {}
        for label, rule in self.rules.items():
            if rule.kind.endswith("_test"):
                for file in self._files(rule.others if indirect else rule.sources, set()):
                    found.setdefault(file, set()).add(label)
        return found

    def _files(self, labels: list[str], seen: set[str]) -> Iterator[str]:
        for label in labels:
            if label in seen or not label.startswith("//"):
                continue
            seen.add(label)
            if label not in self.rules:
                yield path_of(label)
            elif not self.rules[label].kind.endswith("_test"):
                yield from self._files(self.rules[label].sources, seen)
