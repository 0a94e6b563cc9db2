"""The notebooks that a session has read."""

from __future__ import annotations

import ast
import linecache
import os
from typing import Callable, NamedTuple

from ferry_agent.notebook.document import Document, read_document
from ferry_agent.notebook.magics import Code, is_from_magic, translate


class Block(NamedTuple):
    """Statements of one cell. A cell's syntax error counts only once the notebook gets there."""

    body: list[ast.stmt]
    source: str
    error: SyntaxError | None = None


class Library:
    def __init__(self, root: str, notify: Callable[[str, bool], None]) -> None:
        """`notify` takes a message for the user, and whether it fails the run."""
        self.root, self.notify = root, notify
        self.documents: dict[str, Document] = {}

    def read(self, path: str) -> Document:
        if path not in self.documents:
            self.documents[path] = read_document(path)
        return self.documents[path]

    def load(self, path: str) -> list[Block]:
        document = self.read(path)
        cells = [translate(cell) for cell in document.cells]
        python = (line for cell in cells for line in cell.lines)
        shown = [shown_line(line, written) + "\n" for line, written in zip(python, document.lines)]
        # Without a time, linecache never goes back to the file.
        linecache.cache[path] = (0, None, shown, path)
        return [parse(cell, path) for cell in cells if any(cell.lines)]

    def name(self, path: str) -> str:
        inside = path.startswith(os.path.join(self.root, ""))
        return os.path.relpath(path, self.root).replace(os.sep, "/") if inside else path

    def where(self, path: str, line: int) -> str:
        place = self.documents[path].place(line) if path in self.documents else None
        return f"{self.name(path)}, " + (f"cell {place[0]}, line {place[1]}" if place else f"line {line}")

    def close(self) -> None:
        for path in self.documents:
            linecache.cache.pop(path, None)


def parse(cell: Code, path: str) -> Block:
    text = cell.text()
    try:
        # Given the path, Python would quote that line of the file, which in an .ipynb is JSON.
        return Block(ast.parse(text, f"<{os.path.basename(path)}>").body, text)
    except (SyntaxError, ValueError) as error:
        fault = error if isinstance(error, SyntaxError) else SyntaxError(str(error))
        fault.filename, fault.lineno = path, fault.lineno or cell.first
        return Block([], text, fault)


def shown_line(python: str, written: str) -> str:
    """pytest parses the source that it shows, so what is no Python becomes a comment."""
    if python.strip() and not is_from_magic(python):
        return python
    return written if written.strip()[:1] in ("", "#") else f"# {written}"
