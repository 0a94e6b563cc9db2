"""Turns the archive back into the project's tree."""

from __future__ import annotations

import io
import json
import os
import shutil
import zipfile
from typing import Any

DESCRIPTION = "ferry-archive.json"
VERSION = 1


class Refusal(Exception):
    """The tests cannot start. Its text is for the user."""


class Head(io.FileIO):
    """A file that seems to end after `length` bytes."""

    length = 0

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return super().seek(self.length + offset) if whence == os.SEEK_END else super().seek(offset, whence)

    def read(self, size: int | None = -1) -> bytes:
        left = max(0, self.length - self.tell())
        return super().read(left if size is None or size < 0 else min(size, left))


def describe(archive: str) -> dict[str, Any]:
    with zipfile.ZipFile(archive) as opened:
        description: dict[str, Any] = json.loads(opened.read(DESCRIPTION))
    if description.get("version") != VERSION:
        raise Refusal(f"it is not in format {VERSION}. Write it again with `ferry bundle --out`.")
    return description


def unpack(archive: str, description: dict[str, Any], folder: str) -> str:
    """Gives the project's folder."""
    with Head(archive) as file:
        file.length = description.get("contentLength") or os.path.getsize(archive)
        with zipfile.ZipFile(file) as opened:
            for entry in opened.infolist():
                written = opened.extract(entry, folder)
                if entry.external_attr >> 16 & 0o100:
                    os.chmod(written, 0o755)
    root = os.path.join(folder, "project")
    for empty in ["", *description["folders"]]:
        os.makedirs(os.path.join(root, empty), exist_ok=True)
    for name, to in description["links"]:
        link(os.path.join(root, name), os.path.normpath(to))
    return root


def link(path: str, to: str) -> None:
    os.makedirs(os.path.dirname(path), exist_ok=True)
    target = os.path.join(os.path.dirname(path), to)
    try:
        os.symlink(to, path, target_is_directory=os.path.isdir(target))
    except OSError:  # Windows lets few users make symlinks.
        if os.path.isdir(target):
            shutil.copytree(target, path)
        else:
            shutil.copy(target, path)
