"""Says where a notebook failed, by cell where it has cells."""

from __future__ import annotations

import linecache
import os
import traceback
from typing import Any

from ferry_agent.notebook.document import NotebookError
from ferry_agent.notebook.library import Library
from ferry_agent.notebook.plugin import BrokenNotebook

OWN = ("ferry_agent", "importlib", "ast")


def explain(error: BaseException, library: Library) -> BrokenNotebook:
    """The cause on the first line, then the way there."""
    steps = [
        (frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if str(frame.f_globals.get("__name__")).partition(".")[0] not in OWN
    ]
    if isinstance(error, SyntaxError) and error.filename and error.lineno:
        steps.append((error.filename, error.lineno))
        cause = f"{type(error).__name__}: {error.msg}"
    elif isinstance(error, NotebookError):
        cause = str(error)
    else:
        cause = "".join(traceback.format_exception_only(type(error), error)).rstrip()
    way = [f"  {library.where(path, line)}\n    {linecache.getline(path, line).strip()}" for path, line in steps[-50:]]
    broken = BrokenNotebook("\n".join([cause, *way]))
    broken.lines = {path: line for path, line in steps if path in library.documents}
    broken.origin = next((path for path, _ in reversed(steps) if path in library.documents), None)
    broken.missing_module = error.name if isinstance(error, ModuleNotFoundError) else None
    return broken


def name_cells(longrepr: Any, library: Library, start: str) -> None:
    """Makes pytest's traceback say `test_a.ipynb:cell 2:3`."""
    for trace, _, _ in getattr(longrepr, "chain", ()):
        for location in filter(None, (getattr(entry, "reprfileloc", None) for entry in trace.reprentries)):
            document = library.documents.get(os.path.normpath(os.path.join(start, location.path)))
            place = document.place(location.lineno) if document else None
            if place:
                location.path, location.lineno = f"{location.path}:cell {place[0]}", place[1]
