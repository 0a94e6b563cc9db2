"""Lists, hashes and copies the files that a build can see."""

from __future__ import annotations

import hashlib
import os
import re
import shutil
from typing import Iterator

NOT_SOURCE = {"__pycache__", ".pytest_cache", ".hypothesis", ".git", ".tox", "node_modules"}
LARGE = 8 << 20
TEST_FILE = re.compile(r"(test_.*|.*_test|conftest)\.py")
TEST_FOLDERS = {"test", "tests"}


def is_test_code(file: str) -> bool:
    *folders, name = file.split("/")
    return bool(TEST_FILE.fullmatch(name)) or (name.endswith(".py") and not TEST_FOLDERS.isdisjoint(folders))


def files_in(folder: str) -> Iterator[str]:
    """Relative, with `/`, in a fixed order. A link to a folder counts as a file."""
    for parent, folders, names in os.walk(folder):
        if "pyvenv.cfg" in names and parent != folder:
            folders.clear()
            continue
        folders[:] = sorted(set(folders) - NOT_SOURCE)
        links = [name for name in folders if os.path.islink(os.path.join(parent, name))]
        prefix = "" if parent == folder else os.path.relpath(parent, folder).replace(os.sep, "/") + "/"
        yield from (prefix + name for name in sorted(names + links))


def fingerprint(path: str) -> str:
    """A large file is known by its stamp, which changes whenever the bundle's copy is written."""
    if os.path.isdir(path):
        return os.readlink(path) if os.path.islink(path) else "folder"
    try:
        status = os.stat(path)
        if status.st_size > LARGE:
            return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
        with open(path, "rb") as file:
            return hashlib.sha256(file.read()).hexdigest() + ("x" if status.st_mode & 0o100 else "")
    except OSError:
        return "absent"


def copy_file(source: str, target: str) -> None:
    os.makedirs(os.path.dirname(target), exist_ok=True)
    shutil.copy(source, target, follow_symlinks=False)
