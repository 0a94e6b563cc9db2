"""Turns the target's paths into project paths."""

from __future__ import annotations

import os

from ferry_agent.job import Json


class Places:
    """After its start it works on text alone, since tests move the current folder and fake the file system."""

    def __init__(self, root: str) -> None:
        self._sep = os.sep
        self._fold = os.name == "nt"
        self._roots = [folder.rstrip(os.sep) + os.sep for folder in dict.fromkeys([os.path.realpath(root), root])]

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
        """Like `relative`, but a virtual environment inside the project is not the project's code."""
        file = self.relative(path)
        return None if file is None or "/site-packages/" in file else file

    def frame(self, path: str, line: int | None, name: str) -> Json:
        file = self.source(path)
        at = {"line": line} if line and line > 0 else {}
        return {"label": name, "file": file, **at} if file else {"label": f"{name} ({path})", **at}
