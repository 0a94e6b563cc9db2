"""Brings reports out of the temporary folder before it is removed."""

from __future__ import annotations

import os
import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

COVERAGE_REPORTS = ["coverage.xml", "coverage.json", "coverage.lcov", "htmlcov"]


def awaited(args: list[str], cwd: str) -> list[str]:
    """The relative paths in the arguments that do not exist yet: any option may name a report."""
    values = [part for arg in args for part in (arg.partition("=")[2], re.split("[=:]", arg)[-1])]
    paths = {os.path.normpath(value) for value in values + COVERAGE_REPORTS if value}
    inside = [path for path in paths if not os.path.isabs(path) and path.split(os.sep)[0] != os.pardir]
    return [path for path in inside if not os.path.lexists(os.path.join(cwd, path))]


def bring_back(paths: list[str], cwd: str) -> None:
    for path in paths:
        written = os.path.join(cwd, path)
        if os.path.isdir(written):
            shutil.copytree(written, path, dirs_exist_ok=True)
        elif os.path.isfile(written):
            os.makedirs(os.path.dirname(path) or ".", exist_ok=True)
            shutil.copyfile(written, path)


def merge_junit(note: Path, merged: dict[str, ElementTree.Element]) -> None:
    """Each root writes the same file, so the earlier roots' suites are put back into it."""
    if not note.exists():
        return
    path = os.fsdecode(note.read_bytes())
    note.unlink()
    if not os.path.isfile(path):
        return
    suites = ElementTree.parse(path).getroot()
    if merged.setdefault(path, suites) is not suites:
        merged[path].extend(list(suites))
        ElementTree.ElementTree(merged[path]).write(path, encoding="utf-8", xml_declaration=True)
