"""Runs a test notebook's cells, and those that it reaches by `%run`, in one module."""

from __future__ import annotations

import ast
import copy
import dis
import os
import sys
import traceback
import unittest
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, Callable, NoReturn

import pytest
from _pytest.assertion.rewrite import rewrite_asserts

from ferry_agent.notebook.cleanup import divert_cleanup, frozen, results_of, statements_in
from ferry_agent.notebook.dbutils import NotebookExit, Widgets
from ferry_agent.notebook.document import NotebookError
from ferry_agent.notebook.formats import has_test_name
from ferry_agent.notebook.library import Block, Library
from ferry_agent.notebook.magics import HANDLE
from ferry_agent.notebook.outline import DEFINITIONS, Outline, bound_by, is_exit, read_by
from ferry_agent.notebook.references import parse_run, resolve
from ferry_agent.notebook.runners import Runners
from ferry_agent.notebook.runtime import Runtime
from ferry_agent.notebook.sql import run_sql
from ferry_agent.notebook.syntax import classes_in, divert_test_calls, pass_main_guards


def is_check(error: BaseException) -> bool:
    """Whether an assertion or a notebook's own `raise` made it."""
    step = error.__traceback__
    while step and step.tb_next:
        step = step.tb_next
    if step is None or isinstance(error, (AssertionError, pytest.fail.Exception)):
        return True
    frame = step.tb_frame
    return HANDLE in frame.f_globals and frame.f_code.co_code[step.tb_lasti] == dis.opmap["RAISE_VARARGS"]


def is_failure(leaving: SystemExit) -> bool:
    return bool(leaving.code) and not isinstance(leaving, NotebookExit)


class Execution:
    """The module holds it as a global, which its magics call."""

    def __init__(self, module: ModuleType, library: Library, runtime: Runtime, node: pytest.Module) -> None:
        self._namespace, self._library, self._config = vars(module), library, node.config
        self._is_test: Callable[[str], bool] = node.funcnamefilter
        self._is_test_class: Callable[[str], bool] = node.classnamefilter
        self._outline = Outline(library, self._namespace, self._is_test)
        self._widgets = Widgets()
        self._open: list[str] = []
        # For each notebook, what follows its test runner. That is cleanup, which has to wait for the tests.
        self._postponed: list[list[FunctionType]] = []
        self._finishing = False
        self.runners = Runners(module)
        # A class knows only its module, which all of these notebooks share.
        self.classes: dict[str, tuple[str, int]] = {}
        self._namespace.update({**runtime.globals(module, self._widgets), HANDLE: self})

    def execute(self, path: str) -> None:
        blocks = self._library.load(path)
        caller = self._namespace["__file__"]
        self._open.append(path)
        self._namespace["__file__"] = path
        try:
            if has_test_name(path) and not self._finishing:
                self._execute_tests(blocks, path)
            else:
                for block in blocks:
                    if self._step(block, path, self.runners.calls):
                        break
        finally:
            self._open.pop()
            self._namespace["__file__"] = caller

    def finish(self, tested: bool) -> None:
        """Runs what was postponed. A fault there is a remark, but a check that follows tests has to hold."""
        self.runners.moments.restore(None)
        self._finishing = True
        while self._postponed:
            for step in self._postponed.pop(0):
                try:
                    step()
                except SystemExit as leaving:
                    if is_failure(leaving):
                        self._remark(leaving, step.__code__.co_filename, tested)
                    break
                except (Exception, pytest.fail.Exception, pytest.skip.Exception) as error:
                    self._remark(error, step.__code__.co_filename, tested and is_check(error))

    def _execute_tests(self, cells: list[Block], path: str) -> None:
        outline, start = self._outline, self.runners.calls
        last = next((at for at in reversed(range(len(cells))) if outline.defines_tests(cells[at], path)), 0)
        blocks = cells[:last]
        for cell in cells[last:]:
            blocks += [Block([statement], cell.source) for statement in cell.body] or [cell]
        last = next((at for at in reversed(range(len(blocks))) if outline.defines_tests(blocks[at], path)), -1)
        # The names that hold a runner's result, once there has been a runner.
        results: set[str] | None = None
        for at, block in enumerate(blocks):
            calls, guarded = self.runners.calls, at > last and outline.is_guarded_runner(block, path)
            leaving = self._step(block, path, start if at < last else calls, forgiving=at > last)
            if leaving and (at >= last or self.runners.calls == start):
                if at < last:
                    self._end_early(leaving, path, any(outline.defines_tests(one, path) for one in blocks[: at + 1]))
                if isinstance(leaving, NotebookExit) or self.runners.calls == calls:
                    return
            # One `if` may hold both the tests and their runner.
            closes = at > last or (at == last and any(isinstance(one, ast.If) for one in block.body))
            if closes and (guarded or self.runners.calls > calls):
                found = (results_of(one, self._runs_tests(path)) for one in block.body)
                results = (results or set()).union(*found)
            if results is not None and not any(outline.may_run_tests(one, path) for one in blocks[at + 1 :]):
                self._postpone(blocks[at + 1 :], path, results)
                return

    def _step(self, block: Block, path: str, calls: int, forgiving: bool = False) -> SystemExit | None:
        """Gives the exit that the block asked for. `calls` tells whether a runner has been called since."""
        try:
            exec(self._compile(block, path), self._namespace)
        except SystemExit as leaving:
            if is_failure(leaving) and self.runners.calls == calls:
                raise
            # Anything else, as in `sys.exit(unittest.main())`, is the runner's result.
            if is_failure(leaving) and isinstance(leaving.code, (int, str)):
                self._remark(leaving, path, True)
            return leaving
        except Exception as error:
            if not forgiving or self.runners.calls == calls or isinstance(error, AssertionError):
                raise
            self._remark(error, path, is_check(error))
        return None

    def _postpone(self, blocks: list[Block], path: str, results: set[str]) -> None:
        """What uses the runner's result is left out, since it would report tests as passed that have not run."""
        later = []
        for block in blocks:
            statement = block.body[0] if block.body else None
            uses_result = statement and results & read_by(statement)
            if statement and uses_result:
                results |= bound_by(statement)
            elif isinstance(statement, ast.Assign):
                results -= bound_by(statement)
            if statement is None or isinstance(statement, DEFINITIONS):
                exec(self._compile(block, path), self._namespace)
            elif not uses_result:
                later.append(FunctionType(self._compile(block, path), self._namespace))
            if statement and is_exit(statement):
                break
        self._postponed.append(later)

    def _end_early(self, leaving: SystemExit, path: str, has_tests: bool) -> None:
        place = self._place(leaving, path)
        if not has_tests and len(self._open) == 1:
            pytest.skip(f"{place}: the notebook exits before its tests: {leaving}", allow_module_level=True)
        self._library.notify(f"{place}: the notebook exits here, so any test below is left out.", False)

    def _remark(self, error: BaseException, path: str, fatal: bool) -> None:
        cause = str(error) if isinstance(error, NotebookError) else f"{type(error).__name__}: {error}"
        self._library.notify(f"{self._place(error, path)}: code after the test runner failed. {cause}", fatal)

    def _place(self, error: BaseException, path: str) -> str:
        lines = [line for frame, line in traceback.walk_tb(error.__traceback__) if frame.f_code.co_filename == path]
        return self._library.where(path, lines[-1] if lines else 1)

    def _compile(self, block: Block, path: str) -> CodeType:
        if block.error:
            raise block.error
        tree = ast.Module([self._with_cleanup_diverted(statement, path) for statement in block.body], [])
        self.classes.update((name, (path, line)) for name, line in classes_in(tree))
        pass_main_guards(tree)
        divert_test_calls(tree, self._is_test, has_test_name(path))
        if self._config.getoption("assertmode") == "rewrite":
            rewrite_asserts(tree, block.source.encode(), path, self._config)
        # As in IPython, `from __future__` holds for the cells after its own.
        feature = self._namespace.get("annotations")
        flags = feature.compiler_flag if type(feature).__module__ == "__future__" else 0  # type: ignore[union-attr]
        code: CodeType = compile(tree, path, "exec", flags, dont_inherit=True)
        return code

    def _runs_tests(self, path: str) -> Callable[[ast.stmt], bool]:
        return lambda statement: self._outline.may_run_tests(Block([statement], ""), path)

    def _with_cleanup_diverted(self, statement: ast.stmt, path: str) -> ast.stmt:
        if isinstance(statement, ast.ClassDef) or self._is_test(getattr(statement, "name", "")):
            return statement
        if not (any(statements_in(statement)) and self._runs_tests(path)(statement)):
            return statement
        if has_test_name(path) or self._outline.names_runner(Block([statement], ""), path):
            statement = copy.deepcopy(statement)
            divert_cleanup(statement, self._runs_tests(path))
        return statement

    def after_runner(self, call: FunctionType, uses_result: bool) -> None:
        if self._finishing or sys._getframe(1) not in self.runners.frames:
            call()
        elif not uses_result:
            self._postponed.append([frozen(call)])

    def callee(self, function: Any) -> Any:
        """Calling a test function from a cell is one more way to run tests, which is pytest's job."""
        in_cells = self._open or self._finishing
        if not (in_cells and type(function) in (FunctionType, MethodType) and self._is_test(function.__name__)):
            return function
        named = self._namespace.get(function.__name__) is function
        if named:
            self.runners.functions.append(function)
            self.runners.note(function)
        elif self._is_collected(kind := type(getattr(function, "__self__", None))):
            self.runners.note(kind)
        else:
            return function
        return lambda *_: None

    def _is_collected(self, kind: Any) -> bool:
        named = self._namespace.get(kind.__name__) is kind
        if not (named and getattr(kind, "__test__", True)):
            return False
        if issubclass(kind, unittest.TestCase):
            return True
        return self._is_test_class(kind.__name__) and getattr(kind, "__init__") is object.__init__  # noqa: B009

    def run(self, text: str) -> None:
        target, arguments = parse_run(text)
        path = resolve(target, sys._getframe(1).f_code.co_filename, self._library.root)
        if os.path.realpath(path) in map(os.path.realpath, self._open):
            chain = " -> ".join(map(self._library.name, [*self._open, path]))
            raise NotebookError(f"%run {target} makes a cycle: {chain}.")
        try:
            self._library.read(path)
        except NotebookError as error:
            raise NotebookError(f"%run {target}: {error}") from None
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
        self._library.notify(f"{where}: Ferry skips the magic {magic}, which has no effect on tests.", False)

    def refuse(self, magic: str) -> NoReturn:
        what = "A `!` shell command" if magic == "!" else f"The magic {magic}"
        raise NotebookError(
            f"{what} is not supported: Ferry handles %python, %run, %sql, %pip and %md. "
            "Write this in Python, or move it to a notebook that the tests do not run."
        )
