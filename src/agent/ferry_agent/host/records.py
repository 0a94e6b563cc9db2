"""Small files that one process writes while others may be reading."""

from __future__ import annotations

import contextlib
import json
import os
from typing import Any


def write_whole(path: str, data: bytes) -> None:
    """A reader gets all of it or none. Only the user may read it."""
    partial = f"{path}.{os.urandom(4).hex()}"
    try:
        with open(partial, "wb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write(data)
        os.replace(partial, path)
    except OSError:
        with contextlib.suppress(OSError):
            os.unlink(partial)
        raise


def write_record(path: str, value: object) -> None:
    write_whole(path, json.dumps(value).encode())


def read_record(path: str) -> Any:
    """None if it is absent or cannot be read."""
    try:
        with open(path, "rb") as file:
            return json.load(file)
    except (OSError, ValueError):
        return None
