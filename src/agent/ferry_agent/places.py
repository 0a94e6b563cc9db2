"""Turns the target's paths into project paths."""

from __future__ import annotations

import contextlib
import os
from typing import Sequence

from ferry_agent.job import Json
from ferry_agent.layout.model import Layout, absolute


def as_current_folder_spells(root: str) -> str:
    """pytest's paths start from the current folder. `realpath` keeps a wrong case on macOS, and on Windows it turns a
    mapped drive into a UNC path."""
    with contextlib.suppress(OSError):
        folder, below = os.getcwd(), ""
        while folder != below:
            if os.path.samefile(folder, root):
                return folder
            folder, below = os.path.dirname(folder), folder
    return os.path.realpath(root)


class Places:
    """After its start it works on text alone, since tests move the current folder and fake the file system."""

    def __init__(self, root: str, layout: Layout | None = None, aliases: Sequence[str] = ()) -> None:
        """`aliases` are other folders that hold the same files."""
        installed = {absolute(layout["site"], n): file for n, file in layout["sources"].items()} if layout else {}
        self._sources: dict[str, str | None] = {**installed}
        self._sep = os.sep
        self._fold = os.name == "nt"
        folders = dict.fromkeys([os.path.realpath(root), root, *aliases])
        self._roots = [folder.rstrip(os.sep) + os.sep for folder in folders]

    def relative(self, path: object) -> str | None:
        """None for a path outside the project."""
        text = str(path) + self._sep
        for root in self._roots:
            start = text[: len(root)]
            if start == root or (self._fold and start.lower() == root.lower()):
                parts: list[str] = []
                for part in text[len(root) :].replace(self._sep, "/").split("/"):
                    if part == "..":
                        if not parts:
                            return None
                        parts.pop()
                    elif part not in ("", "."):
                        parts.append(part)
                return "/".join(parts)
        return None

    def source(self, path: object) -> str | None:
        """Like `relative`, for the project's code: its installed wheel counts, a virtual environment does not."""
        text = str(path)
        if text not in self._sources:
            file = self.relative(text)
            self._sources[text] = None if file is None or "/site-packages/" in file else file
        return self._sources[text]

    def frame(self, path: str, line: int | None, name: str) -> Json:
        file = self.source(path)
        at = {"line": line} if line and line > 0 else {}
        return {"label": name, "file": file, **at} if file else {"label": f"{name} ({path})", **at}
