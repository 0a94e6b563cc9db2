"""Reads either format into cells. The lines of an .ipynb are those of all its cells' sources, one after another."""

from __future__ import annotations

import bisect
import json
import re
from typing import Any, Iterator, NamedTuple

from ferry_agent.notebook.formats import encoding_of

SEPARATOR = re.compile(r"# COMMAND -{10}\s*$")
MAGIC = re.compile(r"# MAGIC(?: |$)")

# Python's own declaration, which can only be on the second line here.
CODING = re.compile(rb"#[^\n]*\n[ \t]*#[^\n]*?coding[:=][ \t]*([-\w.]+)")


class NotebookError(Exception):
    """What Ferry itself has to say about a notebook."""


class Cell(NamedTuple):
    first: int
    # Without `# MAGIC`.
    lines: list[str]
    language: str = "python"


class Document(NamedTuple):
    path: str
    lines: list[str]
    cells: list[Cell]

    def place(self, line: int) -> tuple[int, int] | None:
        """The cell of an .ipynb, and the line in it."""
        if not self.path.endswith(".ipynb") or not self.cells:
            return None
        number = max(bisect.bisect_right([cell.first for cell in self.cells], line), 1)
        return number, line - self.cells[number - 1].first + 1


def read_document(path: str) -> Document:
    with open(path, "rb") as file:
        data = file.read()
    declared = CODING.match(data) if path.endswith(".py") else None
    try:
        text = data.decode(declared[1].decode() if declared else encoding_of(data))
    except (UnicodeDecodeError, LookupError) as error:
        raise NotebookError(f"The notebook is neither UTF-8 nor UTF-16 ({error}). Save it as UTF-8.") from None
    if path.endswith(".ipynb"):
        cells = list(jupyter_cells(text))
        return Document(path, [line for cell in cells for line in cell.lines], cells)
    lines = re.split(r"\r\n?|\n", text)
    starts = [1, *(number for number, line in enumerate(lines, 1) if SEPARATOR.match(line))]
    spans = zip(starts, [*starts[1:], len(lines) + 1])
    return Document(path, lines, [cell for start, end in spans for cell in unmask(start, lines[start - 1 : end - 1])])


def unmask(first: int, lines: list[str]) -> Iterator[Cell]:
    """Python that follows a cell's `# MAGIC` lines becomes a cell of its own."""
    end = next((index for index, line in enumerate(lines) if line.strip()[:1] not in ("", "#")), len(lines))
    bare = [MAGIC.sub("", line, count=1) if MAGIC.match(line) else "" for line in lines[:end]]
    if any(line.lstrip().startswith(("%", "!")) for line in bare):
        yield Cell(first, bare)
        yield Cell(first + end, lines[end:])
    else:
        yield Cell(first, lines)


def malformed(cause: str) -> NotebookError:
    return NotebookError(f"This is not a valid .ipynb notebook: {cause}.")


def jupyter_cells(text: str) -> Iterator[Cell]:
    try:
        notebook = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise malformed(f"its JSON is malformed ({error})") from None
    if not isinstance(notebook, dict) or not isinstance(notebook.get("cells"), list):
        raise malformed("it has no list of `cells`, as nbformat 4 and later have")
    first, language = 1, default_language(notebook)
    for number, cell in enumerate(notebook["cells"], 1):
        source = cell.get("source", "") if isinstance(cell, dict) else None
        parts = source if isinstance(source, list) else [source]
        if not all(isinstance(part, str) for part in parts) or not isinstance(cell.get("cell_type"), str):
            raise malformed(f"cell {number} needs a `cell_type`, and text as its `source`")
        # Python would count a lone carriage return as a line.
        lines = "".join(map(str, parts)).replace("\r\n", "\n").replace("\r", " ").split("\n")
        yield Cell(first, lines, language if cell["cell_type"] == "code" else "text")
        first += len(lines)


def default_language(notebook: Any) -> str:
    try:
        return str(notebook["metadata"]["application/vnd.databricks.v1+notebook"]["language"] or "python").lower()
    except (KeyError, TypeError):
        return "python"
