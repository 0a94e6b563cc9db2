"""What a statement may do, told before it runs: define tests, run them, or use their result."""

from __future__ import annotations

import ast
import re
from types import CodeType, FunctionType
from typing import Any, Callable, Iterator

from ferry_agent.notebook.document import NotebookError
from ferry_agent.notebook.library import Block, Library
from ferry_agent.notebook.magics import HANDLE
from ferry_agent.notebook.references import parse_run, resolve

FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)
DEFINITIONS = (*FUNCTIONS, ast.Import, ast.ImportFrom)
DEFINITION = re.compile(r"^(class|def|async def) ", re.M)
RUNS = {"run", "main", "execute", "execute_tests"}
# Beside one of those, these leave no doubt that it is tests that are run.
RUNNERS = {"unittest", "pytest", "TextTestRunner", "execute_tests", "NutterFixtureParallelRunner"}
OTHER_RUNNERS = {"subprocess", "asyncio", "notebook", HANDLE}


def name_of(node: ast.AST) -> str:
    return node.id if isinstance(node, ast.Name) else node.attr if isinstance(node, ast.Attribute) else ""


def names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from names_in(inner)


def bound_by(statement: ast.AST) -> set[str]:
    if isinstance(statement, FUNCTIONS):
        return {statement.name}
    return {node.id for node in ast.walk(statement) if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}


def read_by(statement: ast.stmt) -> set[str]:
    """Without the variables of its own loops and `with` blocks."""
    nodes = list(ast.walk(statement))
    own = [node.target for node in nodes if isinstance(node, (ast.For, ast.comprehension))]
    own += [node.optional_vars for node in nodes if isinstance(node, ast.withitem) and node.optional_vars]
    read = {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load)}
    return read.difference(*map(bound_by, own))


def is_exit(statement: ast.stmt) -> bool:
    call = statement.value if isinstance(statement, ast.Expr) else None
    return isinstance(call, ast.Call) and name_of(call.func) == "exit"


class Outline:
    def __init__(self, library: Library, namespace: dict[str, Any], is_test: Callable[[str], bool]) -> None:
        self._library, self._namespace, self._is_test = library, namespace, is_test

    def defines_tests(self, block: Block, path: str) -> bool:
        if block.error:
            return bool(DEFINITION.search(block.source))
        return any(
            isinstance(node, ast.ClassDef) or (isinstance(node, FUNCTIONS) and self._is_test(node.name))
            for node in self._nodes(block, path, {path})
        )

    def may_run_tests(self, block: Block, path: str) -> bool:
        names = self._names(block, path)
        return bool(names & RUNS) or any(self._is_test(name) and self._function(name) for name in names)

    def is_guarded_runner(self, block: Block, path: str) -> bool:
        """Such as `if is_job: unittest.main()`, which closes a notebook though it does not run."""
        if not (block.body and isinstance(block.body[0], ast.If) and self.may_run_tests(block, path)):
            return False
        return self.names_runner(block, path)

    def names_runner(self, block: Block, path: str) -> bool:
        return bool(self._names(block, path) & RUNNERS)

    def _function(self, name: str) -> FunctionType | None:
        value = self._namespace.get(name)
        return value if type(value) is FunctionType else None

    def _names(self, block: Block, path: str) -> set[str]:
        """Those that it mentions, itself or through the notebook's functions."""
        nodes = list(self._nodes(block, path, {path}))
        unrelated = {node for node in nodes if isinstance(node, ast.Attribute) and name_of(node.value) in OTHER_RUNNERS}
        with_query = {n.func for n in nodes if isinstance(n, ast.Call) and n.args and name_of(n.func) == "execute"}
        waiting = {name_of(node) for node in nodes if node not in unrelated and node not in with_query}
        found: set[str] = set()
        while waiting:
            found.add(name := waiting.pop())
            function = self._function(name)
            if function and function.__globals__ is self._namespace:
                waiting |= set(names_in(function.__code__)) - found
        return found

    def _nodes(self, block: Block, path: str, seen: set[str]) -> Iterator[ast.AST]:
        """Also those of the notebooks that it reaches by `%run`."""
        for node in (node for statement in block.body for node in ast.walk(statement)):
            yield node
            call: Any = node
            if not isinstance(node, ast.Call) or name_of(call.func) != "run":
                continue
            if name_of(getattr(call.func, "value", node)) != HANDLE:
                continue
            try:
                target = resolve(parse_run(call.args[0].value)[0], path, self._library.root)
                blocks = [] if target in seen else self._library.load(target)
            except (NotebookError, OSError):
                # It might have held tests, so its error must not wait until they have run.
                yield ast.parse("class Unknown: pass").body[0]
                continue
            seen.add(target)
            for inner in blocks:
                yield from self._nodes(inner, target, seen)
