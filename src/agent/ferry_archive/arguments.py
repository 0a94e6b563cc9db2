"""Puts the stored arguments and the caller's together, for each of the project's pytest roots."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any

from ferry_archive.unpack import Refusal

TAKES_VALUE = re.compile(r"-[a-zA-Z]*[ckmnoprW]|--(ignore|ignore-glob|deselect|rootdir|confcutdir|config-file|cov)")
TAKES_NO_PATH = re.compile(r"-[kmnoprW]")
LOOKS_LIKE_TESTS = re.compile(r"\.py$|::|(^|[/\\])test")
CONFIGS = ("pytest.ini", ".pytest.ini", "pytest.toml", "pyproject.toml", "tox.ini", "setup.cfg", "setup.py")


def fill(text: str) -> str:
    def value(match: re.Match[str]) -> str:
        if match[1] not in os.environ:
            raise Refusal(f"its ferry.yaml uses {match[0]}, but {match[1]} is not set. Set it, and run again.")
        return os.environ[match[1]]

    return re.sub(r"\$\{env:([^{}]+)\}", value, text)


def gives(args: list[str], *names: str) -> bool:
    return any(arg.partition("=")[0] in names for arg in args)


def combine(description: dict[str, Any], given: list[str]) -> list[str]:
    """An option that the caller gives replaces the profile's."""
    options = [word for word in description["options"] if not gives(given, word.partition("=")[0])]
    return [*map(fill, description["args"] + options), *given]


def with_callers_files(args: list[str], project: str) -> list[str]:
    """An option's value that names a file in the caller's folder, and none in the project, means that file."""
    result = []
    for before, arg in zip(["", *args], args):
        name, equals, value = arg.partition("=") if arg.startswith("--") else ("", "", arg)
        is_value = bool(equals) or (before.startswith("-") and not TAKES_NO_PATH.fullmatch(before))
        is_theirs = re.search(r"[./\\]", value) and os.path.isfile(value)
        moved = is_value and is_theirs and not os.path.exists(os.path.join(project, value))
        result.append(name + equals + os.path.abspath(value) if moved else arg)
    return result


def within(path: str, folder: str) -> bool:
    return folder == "" or path == folder or path.startswith(folder + "/")


def selected_paths(args: list[str], project: str, dirs: list[str]) -> dict[int, str]:
    """The arguments that choose tests, by position, each as a path in the project."""
    found = {}
    for index, (before, arg) in enumerate(zip(["", *args], args)):
        path = os.path.normpath(arg.partition("::")[0]).replace(os.sep, "/")
        if not arg or arg.startswith("-") or TAKES_VALUE.fullmatch(before) or os.path.isabs(path):
            continue
        may_be_value = before.startswith("--") and "=" not in before
        if before == "--pyargs" and not os.path.exists(os.path.join(project, path)):
            path = path.replace(".", "/")
        elif may_be_value and before != "--pyargs" and path not in dirs and not LOOKS_LIKE_TESTS.search(arg):
            continue
        if os.path.exists(os.path.join(project, path)):
            found[index] = "" if path == "." else path
    return found


def for_root(root: dict[str, Any], dirs: list[str], args: list[str], project: str) -> list[str] | None:
    """None if the arguments choose nothing in this root."""
    chosen = selected_paths(args, project, dirs)
    words = {}
    for index, path in chosen.items():
        owner = max((one for one in dirs if within(path, one)), key=len, default=None)
        if within(root["dir"], path):
            words[index] = os.path.relpath(root["dir"] or ".", root["cwd"] or ".")
        elif owner == root["dir"] or (
            owner is None and root["dir"] == dirs[0] and not any(within(d, path) for d in dirs)
        ):
            words[index] = os.path.relpath(path, root["cwd"] or ".") + "".join(args[index].partition("::")[1:])
    if chosen and not words:
        return None
    # Each word stays in its place, since it may be an option's value after all.
    own = [words.get(index, arg) for index, arg in enumerate(args) if index in words or index not in chosen]
    default = [] if words or gives(args, "--pyargs") else root["paths"]
    return [*default, *root["args"], *own]


def fence(root: dict[str, Any], args: list[str], folder: str) -> list[str]:
    """Keeps a project without a config from taking up one that lies above the temporary folder."""
    if root["configured"] or gives(args, "-c", "--config-file"):
        return []
    if not any(os.path.isfile(above / name) for above in Path(folder).parents for name in CONFIGS):
        return []
    empty = Path(folder, "empty.ini")
    empty.write_text("[pytest]\n")
    return ["-c", str(empty), "--rootdir=.", "--confcutdir=."]
