"""What Ferry notes and changes in a cell's syntax tree."""

from __future__ import annotations

import ast
from typing import Callable, Iterator

from ferry_agent.notebook.magics import HANDLE
from ferry_agent.notebook.outline import FUNCTIONS


def classes_in(node: ast.AST, prefix: str = "") -> Iterator[tuple[str, int]]:
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.ClassDef):
            yield prefix + child.name, child.lineno
            yield from classes_in(child, f"{prefix}{child.name}.")
        elif isinstance(child, FUNCTIONS):
            yield from classes_in(child, f"{prefix}{child.name}.<locals>.")
        elif not isinstance(child, ast.expr):
            yield from classes_in(child, prefix)


def divert_test_calls(node: ast.AST, is_test: Callable[[str], bool], top: bool = True) -> None:
    """Makes the statement `test_x()` ask first whether to call. At the top level a variable may hold the test."""
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.Expr) and isinstance(call := child.value, ast.Call):
            if isinstance(call.func, ast.Name) and not (call.args or call.keywords) and (top or is_test(call.func.id)):
                asking = ast.Call(ast.Attribute(ast.Name(HANDLE, ast.Load()), "callee", ast.Load()), [call.func], [])
                call.func = ast.fix_missing_locations(ast.copy_location(asking, call.func))
        elif isinstance(child, FUNCTIONS):
            if not is_test(child.name):
                divert_test_calls(child, is_test, False)
        elif not isinstance(child, (ast.expr, ast.ClassDef)):
            divert_test_calls(child, is_test, top)
