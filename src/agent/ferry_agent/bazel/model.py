"""What a job says of Bazel. src/protocol/bazel.ts is the other half."""

from __future__ import annotations

from typing import TypedDict


class TestFile(TypedDict):
    path: str
    id: str
    named: bool
    hasTests: bool


class Request(TypedDict):
    command: list[str]
    args: list[str]
    prefix: str
    files: list[TestFile]
    unmatched: list[str]
    typed: bool


class Runfiles(TypedDict):
    """How a session inside a rule finds its way back to the project."""

    # The project's folder within the workspace: "" or a path with a closing `/`.
    prefix: str
    # Each file's node id as it is at home. A rule may give pytest another rootdir.
    ids: dict[str, str]
    # The folders that the runfiles' links lead to.
    aliases: list[str]
    # The ids and paths that were typed, which run in that order whatever order the rule gives them.
    order: list[str]
