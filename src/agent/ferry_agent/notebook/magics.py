"""Turns a cell into Python, line for line. A magic becomes a call on its own line, so that it fails there."""

from __future__ import annotations

import ast
import re
import warnings
from typing import NamedTuple

from ferry_agent.notebook.document import Cell

# The global that carries out magics.
HANDLE = "__ferry__"
MAGIC = re.compile(r"(\s*)(%%?[A-Za-z][\w.-]*|!pip3?(?=\s)|!(?!=))(.*)")
SKIPPED = {"%md", "%md-sandbox", "%markdown", "%skip"}
NOTHING_TO_DO = {"%pip", "!pip", "!pip3", "%restart_python"}
# These only serve someone who works in the notebook by hand.
INTERACTIVE = {"%autoreload", "%matplotlib", "%load_ext autoreload", "%reload_ext autoreload"}


class Code(NamedTuple):
    first: int
    lines: list[str]

    def text(self) -> str:
        """Padded, so that Python counts lines as the notebook does."""
        return "\n" * (self.first - 1) + "\n".join(self.lines) + "\n"


def is_interactive(name: str, rest: str) -> bool:
    return name in INTERACTIVE or f"{name} {rest.strip()}" in INTERACTIVE


def call(name: str, rest: str) -> str:
    if name in NOTHING_TO_DO:
        return "pass"
    if name in ("%run", "%sql"):
        return f"{HANDLE}.{name[1:]}({rest!r})"
    return f"{HANDLE}.{'pass_over' if is_interactive(name, rest) else 'refuse'}({name!r})"


def is_from_magic(line: str) -> bool:
    return line.lstrip().startswith(f"{HANDLE}.")


def translate(cell: Cell) -> Code:
    lines = list(cell.lines)
    blank = [""] * len(lines)
    start = next((index for index, line in enumerate(lines) if line.strip()[:1] not in ("", "#")), None)
    if start is None or cell.language == "text":
        return Code(cell.first, blank)
    magic = MAGIC.match(lines[start])
    name, rest = (magic[2].replace("%%", "%"), magic[3]) if magic else (f"%{cell.language}", lines[start])
    if name in ("%python", "%py"):
        lines[start] = rest.lstrip() if magic else rest
    elif name not in ("%run", *NOTHING_TO_DO) and not is_interactive(name, rest):
        if name not in SKIPPED:
            blank[start] = call(name, "\n".join([rest, *lines[start + 1 :]]))
        return Code(cell.first, blank)
    return Code(cell.first, replace_line_magics(dedent(lines)))


def dedent(lines: list[str]) -> list[str]:
    """As in IPython, a cell may be indented as a whole."""
    first = next((line for line in lines if line.strip()[:1] not in ("", "#")), "")
    indent = first[: len(first) - len(first.lstrip())]
    return [line[len(indent) :] if line.startswith(indent) else line for line in lines]


def replace_line_magics(lines: list[str]) -> list[str]:
    """Only Python's parser knows whether a `%` starts a statement, continues one or sits in a string."""
    while any(map(MAGIC.match, lines)):
        index = first_bad_line(lines)
        magic = MAGIC.match(lines[index]) if index is not None else None
        if index is None or not magic:
            break
        indent, name, rest = magic.groups()
        for later in range(index + 1, len(lines)):
            following = lines[later].strip()
            belongs_to_run = name == "%run" and (not rest.strip() or following[:1] in ("", "$"))
            if not belongs_to_run and not rest.endswith("\\"):
                break
            rest = rest.rstrip("\\") + " " + following
            lines[later] = ""
        lines[index] = "" if name in NOTHING_TO_DO and not indent else indent + call(name, rest)
    return lines


def first_bad_line(lines: list[str]) -> int | None:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            ast.parse("\n".join(lines) + "\n")
    except SyntaxError as error:
        return min(error.lineno or 1, len(lines)) - 1
    except ValueError:
        pass  # A null byte, which compiling reports.
    return None
