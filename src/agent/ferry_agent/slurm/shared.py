"""Files that one machine writes and another reads.

NFS caches a file's size, and that a name is absent, for up to a minute. It promises only that opening a file or folder
shows what was closed before. So readers open afresh each time, and writers close.
"""

from __future__ import annotations

import contextlib
import json
import os

from ferry_agent.host.records import write_record
from ferry_agent.job import Json

VERSION = 1
PIECE = 1 << 22


def names_in(folder: str) -> set[str]:
    try:
        return set(os.listdir(folder))
    except (FileNotFoundError, NotADirectoryError):
        return set()


def read(path: str, offset: int = 0) -> bytes:
    """Empty while there is no such file."""
    if os.path.basename(path) not in names_in(os.path.dirname(path)):
        return b""
    try:
        with open(path, "rb") as file:
            file.seek(offset)
            return file.read(PIECE)
    except FileNotFoundError:
        return b""


def append(path: str, data: bytes = b"") -> None:
    with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o600), "ab") as file:
        file.write(data)


def put(path: str, record: Json) -> None:
    write_record(path, {"version": VERSION, **record})


def get(path: str) -> Json | None:
    """None if it is absent, or another version's. A fault of the file system is raised, not taken for absence."""
    names_in(os.path.dirname(path))
    try:
        with open(path, "rb") as file:
            record: Json = json.load(file)
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return None
    return record if record.get("version") == VERSION else None


def refresh(home: str, *folders: str) -> None:
    """Drops what this machine remembers of the folders, of all in them, and of the way there."""
    for folder in folders:
        parts = os.path.relpath(folder, home).split(os.sep)
        for depth in range(len(parts)):
            names_in(os.path.join(home, *parts[:depth]))
        for _ in os.walk(folder):
            pass


def flush(path: str) -> None:
    """For a file that stays open: closing any descriptor of it sends its data to the server."""
    with contextlib.suppress(OSError):
        os.close(os.open(path, os.O_WRONLY))
