"""What Ferry knows of the project's packages (src/protocol/layout.ts is the other half), and what is made of that."""

from __future__ import annotations

import os
import re
from typing import Mapping, TypedDict


class Backend(TypedDict):
    name: str
    requires: list[str]
    path: list[str]


class Stated(TypedDict, total=False):
    name: str
    version: str
    summary: str
    gitVersion: str
    versionFile: str


class Distribution(Stated):
    dir: str
    requires: list[str]
    entryPoints: dict[str, dict[str, str]]
    importRoots: list[str]
    packageDirs: dict[str, str]
    dynamic: bool
    backend: Backend


class Unbuilt(TypedDict, total=False):
    # The folder whose dependencies only its build backend knows, and the extras to take from it.
    needsBuild: str
    extras: list[str]


class LayoutRequest(Unbuilt):
    mode: str
    distributions: list[Distribution]


class Rules(TypedDict):
    """How `startup.follow` steers imports. Every path is absolute."""

    # Folders for the import path that come after the standard library, and folders that come off it.
    late: list[str]
    dropped: list[str]
    # Modules whose import hooks serve another copy of the project.
    hooks: list[str]
    # Files and folders that nothing is imported from, but for what lies in `kept`.
    hidden: list[str]
    kept: list[str]
    # The file or folder of each module that its name does not lead to.
    pinned: dict[str, str]


class Layout(TypedDict):
    """Plain data, so that it serves a new process and one that already runs alike."""

    # Folders to put first on the import path, and on PATH.
    paths: list[str]
    scripts: list[str]
    rules: Rules
    # Ferry's own folder of installed files, with the project path that each of them was made from.
    site: str
    sources: dict[str, str]
    # What the wheel lacks: its project path, and its path below `site` had it been there.
    leftOut: dict[str, str]
    # The project's folders that hold top-level packages.
    importRoots: list[str]


def activate(layout: Layout | None, variables: Mapping[str, str]) -> dict[str, str]:
    """The environment variables of a process that follows the layout, as do its children."""
    changed = dict(variables)
    if layout:
        for name, folders, default in (("PYTHONPATH", layout["paths"], ""), ("PATH", layout["scripts"], os.defpath)):
            if folders:
                changed[name] = os.pathsep.join(filter(None, [*folders, variables.get(name, default)]))
    return changed


def with_search_paths(variables: Mapping[str, str], paths: Mapping[str, list[str]], root: str) -> dict[str, str]:
    """Puts folders first on variables such as PYTHONPATH. They become absolute, since a test may change its folder."""
    changed = dict(variables)
    for name, folders in paths.items():
        if folders:
            first = [os.path.normpath(os.path.join(root, folder)) for folder in folders]
            changed[name] = os.pathsep.join(filter(None, [*first, variables.get(name)]))
    return changed


def absolute(root: str, path: str) -> str:
    return os.path.normpath(os.path.join(root, *path.split("/")))


def normal_name(name: str) -> str:
    return re.sub(r"[-_.]+", "_", name).lower()
