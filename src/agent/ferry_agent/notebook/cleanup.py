"""The calls that follow a test runner inside one statement or function, as in `try`/`finally`, wait for the tests."""

from __future__ import annotations

import ast
import contextlib
from types import CellType, FunctionType
from typing import Callable, Iterator

from ferry_agent.notebook.magics import HANDLE
from ferry_agent.notebook.outline import FUNCTIONS, bound_by, is_exit, name_of, read_by

RunsTests = Callable[[ast.stmt], bool]
# Calls that gather results, which later lines count on.
GATHERING = {"append", "extend", "add", "update"}
# These mean something else inside a lambda.
BOUND_TO_PLACE = (ast.Await, ast.Yield, ast.YieldFrom, ast.NamedExpr)


def statements_in(node: ast.AST) -> Iterator[ast.stmt]:
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.stmt):
            yield child
        elif not isinstance(child, ast.expr):
            yield from statements_in(child)


def steps_of(statement: ast.stmt, runs_tests: RunsTests) -> Iterator[ast.stmt]:
    """Its statements in order, with those opened up that hold a runner."""
    inner = list(statements_in(statement))
    if not any(map(runs_tests, inner)):
        yield statement
        return
    for one in inner:
        if not isinstance(one, (*FUNCTIONS, ast.ClassDef)):
            yield from steps_of(one, runs_tests)


def results_of(statement: ast.stmt, runs_tests: RunsTests) -> set[str]:
    """The names that it binds to a runner's result, or to something made from one."""
    if not runs_tests(statement):
        return bound_by(statement)
    results: set[str] = set()
    for step in steps_of(statement, runs_tests):
        if runs_tests(step) or results & read_by(step):
            results |= bound_by(step)
    return results


def divert_cleanup(statement: ast.stmt, runs_tests: RunsTests) -> None:
    """Turns each such call into `after_runner(lambda: call, uses_result)`."""
    steps = list(steps_of(statement, runs_tests))
    last = max((at for at, step in enumerate(steps) if runs_tests(step)), default=len(steps))
    results = results_of(statement, runs_tests)
    for step in steps[last + 1 :]:
        uses_result = ast.Constant(bool(results & read_by(step)))
        for one in calls_in(step):
            plain = ast.arguments([], [], None, [], [], None, [])
            method = ast.Attribute(ast.Name(HANDLE, ast.Load()), "after_runner", ast.Load())
            call = ast.Call(method, [ast.Lambda(plain, one.value), uses_result], [])
            one.value = ast.fix_missing_locations(ast.copy_location(call, one.value))


def calls_in(statement: ast.stmt) -> Iterator[ast.Expr]:
    if isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Call):
        stays = is_exit(statement) or name_of(statement.value.func) in GATHERING
        if not (stays or any(isinstance(node, BOUND_TO_PLACE) for node in ast.walk(statement))):
            yield statement
    elif not isinstance(statement, (*FUNCTIONS, ast.ClassDef)):
        for inner in statements_in(statement):
            yield from calls_in(inner)


def frozen(call: FunctionType) -> FunctionType:
    """With its variables as they are now, since a loop goes on to change them."""
    cells = []
    for cell in call.__closure__ or ():
        cells.append(CellType())
        with contextlib.suppress(ValueError):  # Not yet bound.
            cells[-1].cell_contents = cell.cell_contents
    return FunctionType(call.__code__, dict(call.__globals__), closure=tuple(cells))
