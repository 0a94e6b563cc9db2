"""What a test file's text says of its tests. Unlike a collection, that is the same in every shard."""

from __future__ import annotations

import ast
import warnings
from collections import Counter
from typing import Iterator, NamedTuple

# Given the same arguments, each gives the same result in every process.
PURE = {
    *("range", "list", "tuple", "dict", "sorted", "reversed", "zip", "enumerate", "map", "len"),
    *("str", "int", "float", "chr", "pytest", "param", "itertools", "product"),
}


class Definition(NamedTuple):
    # Its place among the file's tests.
    ordinal: int
    # The arguments whose values and ids are spelled out in the file.
    fixed: frozenset[str]


class Constants:
    """A module's names that are bound once, to something spelled out, and never changed."""

    def __init__(self, module: ast.Module) -> None:
        bound: Counter[str] = Counter()
        for node in ast.walk(module):
            if isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
                bound[node.id] += 1
            elif isinstance(node, (ast.Attribute, ast.Subscript)) and isinstance(node.value, ast.Name):
                bound[node.value.id] += node.value.id not in PURE
            elif isinstance(node, (ast.FunctionDef, ast.ClassDef)):
                bound[node.name] += 1
        self._names = {name for name in PURE if not bound[name]}
        for statement in module.body:
            if isinstance(statement, (ast.Assign, ast.AnnAssign)) and statement.value and self.spell(statement.value):
                target = statement.targets[0] if isinstance(statement, ast.Assign) else statement.target
                is_empty = isinstance(statement.value, ast.List) and not statement.value.elts
                if isinstance(target, ast.Name) and bound[target.id] == 1 and not is_empty:
                    self._names.add(target.id)

    def spell(self, expression: ast.AST) -> bool:
        if any(isinstance(node, (ast.Set, ast.SetComp)) for node in ast.walk(expression)):
            return False
        names = [node for node in ast.walk(expression) if isinstance(node, ast.Name)]
        own = {name.id for name in names if isinstance(name.ctx, ast.Store)}
        return all(name.id in self._names or name.id in own for name in names)


def parametrized(decorators: list[ast.expr], constants: Constants) -> Iterator[str]:
    for call in decorators:
        if not (isinstance(call, ast.Call) and getattr(call.func, "attr", "") == "parametrize" and call.args):
            continue
        if all(map(constants.spell, [*call.args, *call.keywords])):
            for node in ast.walk(call.args[0]):
                if isinstance(node, ast.Constant) and isinstance(node.value, str):
                    yield from node.value.replace(",", " ").split()


def read_definitions(path: str) -> dict[tuple[str, ...], Definition]:
    """By the names of a test's classes and its own. Empty for a file that is not Python."""
    try:
        with open(path, "rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            module = ast.parse(file.read())
    except (OSError, SyntaxError, ValueError, RecursionError):
        return {}
    constants = Constants(module)
    found: dict[tuple[str, ...], Definition] = {}

    def visit(body: list[ast.stmt], classes: tuple[str, ...], outer: frozenset[str]) -> None:
        for node in body:
            if isinstance(node, (ast.ClassDef, ast.FunctionDef, ast.AsyncFunctionDef)):
                names, fixed = (*classes, node.name), outer.union(parametrized(node.decorator_list, constants))
                if isinstance(node, ast.ClassDef):
                    visit(node.body, names, fixed)
                elif node.name.startswith("test"):
                    found[names] = Definition(len(found), fixed)

    visit(module.body, (), frozenset())
    return found
