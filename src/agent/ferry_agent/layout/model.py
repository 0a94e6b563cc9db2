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


class Unbuilt(TypedDict):
    dir: str
    extras: list[str]


class Builds(TypedDict, total=False):
    unbuilt: list[Unbuilt]


class LayoutRequest(Builds):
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


def put_first(variables: Mapping[str, str], paths: Mapping[str, list[str]]) -> dict[str, str]:
    """Puts folders first on variables such as PATH."""
    changed = dict(variables)
    for name, folders in paths.items():
        if folders:
            before = variables.get(name, os.defpath if name == "PATH" else "")
            changed[name] = os.pathsep.join(filter(None, [*folders, before]))
    return changed


def activate(layout: Layout | None, variables: Mapping[str, str]) -> dict[str, str]:
    """The environment variables of a process that follows the layout, as do its children."""
    return put_first(variables, {"PYTHONPATH": layout["paths"], "PATH": layout["scripts"]} if layout else {})


def with_search_paths(variables: Mapping[str, str], paths: Mapping[str, list[str]], root: str) -> dict[str, str]:
    """The folders become absolute, since a test may change its own."""
    found = {name: [os.path.normpath(os.path.join(root, one)) for one in folders] for name, folders in paths.items()}
    return put_first(variables, found)


def absolute(root: str, path: str) -> str:
    return os.path.normpath(os.path.join(root, *path.split("/")))


def normal_name(name: str) -> str:
    return re.sub(r"[-_.]+", "_", name).lower()
