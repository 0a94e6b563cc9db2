"""Runs a test notebook's cells, and those that it reaches by `%run`, in one module."""

from __future__ import annotations

import ast
import linecache
import os
import sys
from types import CodeType, ModuleType
from typing import Callable, Iterator, NoReturn

import pytest
from _pytest.assertion.rewrite import rewrite_asserts

from ferry_agent.notebook.closing import Runners
from ferry_agent.notebook.dbutils import NotebookExit, Widgets
from ferry_agent.notebook.document import Document, NotebookError, read_document
from ferry_agent.notebook.magics import HANDLE, Code, is_from_magic, translate
from ferry_agent.notebook.references import parse_run, resolve
from ferry_agent.notebook.runtime import Runtime
from ferry_agent.notebook.sql import run_sql


class Library:
    """The notebooks that a session has read."""

    def __init__(self, root: str, notify: Callable[[str], None]) -> None:
        self.root, self.notify = root, notify
        self.documents: dict[str, Document] = {}

    def load(self, path: str) -> list[Code]:
        if path not in self.documents:
            self.documents[path] = read_document(path)
        document = self.documents[path]
        cells = [translate(cell) for cell in document.cells]
        python = (line for cell in cells for line in cell.lines)
        shown = [shown_line(line, written) + "\n" for line, written in zip(python, document.lines)]
        # Without a time, linecache never goes back to the file.
        linecache.cache[path] = (0, None, shown, path)
        return cells

    def name(self, path: str) -> str:
        inside = path.startswith(os.path.join(self.root, ""))
        return os.path.relpath(path, self.root).replace(os.sep, "/") if inside else path

    def where(self, path: str, line: int) -> str:
        place = self.documents[path].place(line) if path in self.documents else None
        return f"{self.name(path)}, " + (f"cell {place[0]}, line {place[1]}" if place else f"line {line}")

    def close(self) -> None:
        for path in self.documents:
            linecache.cache.pop(path, None)


def shown_line(python: str, written: str) -> str:
    """pytest parses the source that it shows, so what is no Python becomes a comment."""
    if python.strip() and not is_from_magic(python):
        return python
    return written if written.strip()[:1] in ("", "#") else f"# {written}"


def classes_in(node: ast.AST, prefix: str = "") -> Iterator[tuple[str, int]]:
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.ClassDef):
            yield prefix + child.name, child.lineno
            yield from classes_in(child, f"{prefix}{child.name}.")
        elif isinstance(child, (ast.FunctionDef, ast.AsyncFunctionDef)):
            yield from classes_in(child, f"{prefix}{child.name}.<locals>.")
        elif not isinstance(child, ast.expr):
            yield from classes_in(child, prefix)


class Execution:
    """The module holds it as a global, which its magics call."""

    def __init__(self, module: ModuleType, library: Library, runtime: Runtime, config: pytest.Config) -> None:
        self._namespace, self._library, self._config = vars(module), library, config
        self._widgets = Widgets()
        self._open: list[str] = []
        self.runners = Runners(module)
        # A class knows only its module, which all of these notebooks share.
        self.classes: dict[str, tuple[str, int]] = {}
        self._namespace.update({**runtime.globals(module, self._widgets), HANDLE: self})

    def execute(self, path: str) -> None:
        cells = self._library.load(path)
        caller, calls = self._namespace["__file__"], self.runners.calls
        self._open.append(path)
        self._namespace["__file__"] = path
        try:
            for cell in (cell for cell in cells if any(cell.lines)):
                try:
                    exec(self._compile(cell, path), self._namespace)
                except SystemExit as leaving:
                    closing = self.runners.calls > calls
                    if leaving.code and not closing and not isinstance(leaving, NotebookExit):
                        raise
                    # Tests may follow a closing cell, but a notebook of functions means to end here.
                    if not closing and len(self._open) > 1:
                        break
        finally:
            self._open.pop()
            self._namespace["__file__"] = caller

    def _compile(self, cell: Code, path: str) -> CodeType:
        text = cell.text()
        try:
            # Given the path, Python would quote that line of the file, which in an .ipynb is JSON.
            tree = ast.parse(text, f"<{os.path.basename(path)}>")
        except SyntaxError as error:
            error.filename = path
            raise
        self.classes.update((name, (path, line)) for name, line in classes_in(tree))
        if self._config.getoption("assertmode") == "rewrite":
            rewrite_asserts(tree, text.encode(), path, self._config)
        # As in IPython, `from __future__` holds for the cells after its own.
        feature = self._namespace.get("annotations")
        flags = feature.compiler_flag if feature and type(feature).__module__ == "__future__" else 0
        code: CodeType = compile(tree, path, "exec", flags, dont_inherit=True)
        return code

    def run(self, text: str) -> None:
        target, arguments = parse_run(text)
        path = resolve(target, sys._getframe(1).f_code.co_filename, self._library.root)
        if os.path.realpath(path) in map(os.path.realpath, self._open):
            chain = " -> ".join(map(self._library.name, [*self._open, path]))
            raise NotebookError(f"%run {target} makes a cycle: {chain}.")
        values = self._widgets.values
        callers = {name: values[name] for name in arguments if name in values}
        values.update(arguments)
        self.execute(path)
        values.update(callers)

    def sql(self, text: str) -> None:
        self._namespace["_sqldf"] = run_sql(self._namespace["spark"], text, self._widgets.values)

    def pass_over(self, magic: str) -> None:
        caller = sys._getframe(1)
        where = self._library.where(caller.f_code.co_filename, caller.f_lineno)
        self._library.notify(f"{where}: Ferry skips the magic {magic}, which has no effect on tests.")

    def refuse(self, magic: str) -> NoReturn:
        what = "A `!` shell command" if magic == "!" else f"The magic {magic}"
        raise NotebookError(
            f"{what} is not supported: Ferry handles %python, %run, %sql, %pip and %md. "
            "Write this in Python, or move it to a notebook that the tests do not run."
        )
