"""Shows coverage.py a notebook as the Python that Ferry runs."""

from __future__ import annotations

import ast
import re
import sys
from typing import Any, Iterable

import coverage
from coverage.exceptions import NotPython
from coverage.parser import PythonParser
from coverage.python import PythonFileReporter

from ferry_agent.notebook.formats import is_notebook

# One module could not have it in a later cell.
FUTURE = re.compile(r"^from __future__ ", re.M)


class NotebookReporter(PythonFileReporter):
    def __init__(self, path: str, measurer: coverage.Coverage) -> None:
        super().__init__(path, measurer)
        self._measurer = measurer

    def source(self) -> str:
        from ferry_agent.notebook.document import NotebookError, read_document
        from ferry_agent.notebook.magics import is_from_magic, translate

        if self._source is None:
            try:
                cells = [translate(cell).lines for cell in read_document(self.filename).cells]
            except (NotebookError, OSError) as error:
                raise NotPython(str(error)) from None
            lines: list[str] = []
            for cell in cells:
                lines += [""] * len(cell) if all(is_from_magic(line) for line in cell if line.strip()) else cell
            self._source = FUTURE.sub("from future ", "\n".join(lines) + "\n")
        return self._source

    @property
    def parser(self) -> PythonParser:
        if self._parser is None:
            parser = PythonParser(self.source(), self.filename, self._measurer._exclude_regex("exclude"))
            parser.parse_source()
            self._parser = parser
        return self._parser

    def translate_arcs(self, arcs: Iterable[tuple[int, int]]) -> set[tuple[int, int]]:
        """A notebook runs in pieces, so a branch to the next piece was measured as one that leaves the module."""
        taken, possible = set(super().translate_arcs(arcs)), self.arcs()
        # Before Python 3.10 a module counts from its first statement.
        old = sys.version_info < (3, 10)
        module_exit = -min((end for start, end in possible if start < 0), default=1) if old else -1
        leaving = {start for start, end in taken - possible if end == -1 or (old and end < 0)}
        ends = [statement.end_lineno or 0 for statement in ast.parse(self.source()).body]
        for start, end in possible:
            if start in leaving and (end == module_exit or any(start <= last < end for last in ends)):
                taken.add((start, end))
        return taken


def read_notebooks(measurer: coverage.Coverage) -> None:
    """A coverage plugin would have to be there while measuring too, and would need the C tracer."""
    patched: Any = measurer
    usual = measurer._get_file_reporter

    def reporter(morf: Any) -> Any:
        return NotebookReporter(morf, measurer) if isinstance(morf, str) and is_notebook(morf) else usual(morf)

    patched._get_file_reporter = reporter
