"""Makes text about the installed copy speak of its source, and names what the wheel left out."""

from __future__ import annotations

import os
import re

from ferry_agent.layout.model import Layout, absolute

NAMED_LIMIT = 5


class Traces:
    def __init__(self, layout: Layout, root: str, cwd: str) -> None:
        site = os.path.realpath(layout["site"])
        self._left_out = layout["leftOut"]
        self._site = site + os.sep
        self._sep = os.sep
        self._folders = {name[:at] for name in layout["sources"] for at, letter in enumerate(name) if letter == "/"}
        self._sources: dict[str, str] = {}
        start = os.path.realpath(absolute(root, cwd))
        # pytest prints a path relative to where it started, if that is shorter.
        near = os.path.relpath(site, start)
        for name, source in layout["sources"].items():
            path = absolute(os.path.realpath(root), source)
            self._sources[absolute(site, name)] = path
            self._sources[absolute(near, name)] = os.path.relpath(path, start)
        self._path = re.compile(rf"""(?:{re.escape(site)}|{re.escape(near)})[^\s"':,)]+""")

    def rewrite(self, text: str) -> str:
        return self._path.sub(lambda match: self._sources.get(match[0], match[0]), text)

    def cause(self, message: str, details: str = "") -> str:
        """A line to add to a failure that mentions something which the wheel lacks. Otherwise empty."""
        files = self._mentioned(message) or self._mentioned(details)
        if not files:
            return ""
        listed = ", ".join(files[:NAMED_LIMIT]) + (" and more" if len(files) > NAMED_LIMIT else "")
        return (
            f"\nThe wheel left out {listed}, so the installed copy lacks it. "
            "Add it to the build's package data or packages."
        )

    def _mentioned(self, text: str) -> list[str]:
        words = set(re.findall(r"[\w.-]*\w", text))
        modules = set(re.findall(r"No module named '([\w.]+)'", text))
        modules.update(f"{a}.{b}" for b, a in re.findall(r"cannot import name '(\w+)' from '([\w.]+)'", text))
        paths = {path[len(self._site) :].replace(self._sep, "/") for path in self._path.findall(text)}
        paths.update(module.replace(".", "/") for module in modules)
        paths -= self._folders
        exact = [
            file
            for file, name in self._left_out.items()
            if any(name in (path, path + ".py") or name.startswith(path + "/") for path in paths)
        ]
        if exact:
            return exact
        bases = {file: file.rpartition("/")[2] for file in self._left_out if not file.endswith(".py")}
        return [file for file, base in bases.items() if "." in base and (base in words or f"/{base}'" in text)]
