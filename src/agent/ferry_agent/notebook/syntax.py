"""What Ferry notes and changes in a cell's syntax tree."""

from __future__ import annotations

import ast
from typing import Callable, Iterator

from ferry_agent.notebook.magics import HANDLE
from ferry_agent.notebook.outline import FUNCTIONS, bound_by, name_of

FIXTURES = ("spark", "dbutils")


def classes_in(node: ast.AST, prefix: str = "") -> Iterator[tuple[str, int]]:
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.ClassDef):
            yield prefix + child.name, child.lineno
            yield from classes_in(child, f"{prefix}{child.name}.")
        elif isinstance(child, FUNCTIONS):
            yield from classes_in(child, f"{prefix}{child.name}.<locals>.")
        elif not isinstance(child, ast.expr):
            yield from classes_in(child, prefix)


def pass_main_guards(tree: ast.AST) -> None:
    """On Databricks `__name__` is "__main__". Only comparisons see that here: classes need their module's name."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Compare) and any(getattr(one, "value", "") == "__main__" for one in ast.walk(node)):
            node.left, *node.comparators = (
                ast.copy_location(ast.Constant("__main__"), side) if getattr(side, "id", "") == "__name__" else side
                for side in (node.left, *node.comparators)
            )


def divert_test_calls(
    node: ast.AST, is_test: Callable[[str], bool], in_tests: bool, own: set[str] | None = None
) -> None:
    """
    Makes the statement `test_x()` ask first whether to call. Any global may hold the test at the top level, and so may
    the variables `own` of a function that could be a hand-made runner.
    """
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.Expr) and isinstance(call := child.value, ast.Call):
            held = isinstance(call.func, ast.Name) and (own is None or call.func.id in own)
            # With other arguments it is a check that pytest would not repeat.
            as_pytest_would = not call.keywords and all(getattr(one, "id", "") in FIXTURES for one in call.args)
            if as_pytest_would and (held or is_test(name_of(call.func))):
                asking = ast.Call(ast.Attribute(ast.Name(HANDLE, ast.Load()), "callee", ast.Load()), [call.func], [])
                call.func = ast.fix_missing_locations(ast.copy_location(asking, call.func))
        elif isinstance(child, FUNCTIONS):
            if not is_test(child.name):
                variables = {one.arg for one in child.args.args}.union(*map(bound_by, child.body))
                divert_test_calls(child, is_test, in_tests, variables if in_tests or "test" in child.name else set())
        elif not isinstance(child, (ast.expr, ast.ClassDef)):
            divert_test_calls(child, is_test, in_tests, own)
