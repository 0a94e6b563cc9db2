"""A test notebook as a pytest module, and the plugin that a session gets with its first one."""

from __future__ import annotations

import contextlib
import re
import sys
import unittest
from types import ModuleType
from typing import Any, Callable, Generator, Iterator

import pytest
from _pytest.unittest import TestCaseFunction, UnitTestCase

from ferry_agent.notebook.dbutils import Part
from ferry_agent.notebook.errors import explain, name_cells
from ferry_agent.notebook.execution import Execution, Library
from ferry_agent.notebook.frameworks import frameworks
from ferry_agent.notebook.runtime import Lazy, Runtime
from ferry_agent.spark.patches import Patches


@contextlib.contextmanager
def as_main(module: ModuleType) -> Iterator[None]:
    """Notebooks patch their own globals as `__main__.name`."""
    modules: dict[str, ModuleType] = sys.modules
    main, modules["__main__"] = modules["__main__"], module
    try:
        yield
    finally:
        modules["__main__"] = main


class Notebook(pytest.Module):
    notebooks: Notebooks
    # The tests that the notebook's closing cells put into suites.
    listed: list[unittest.TestCase]

    def _getobj(self) -> ModuleType:
        library = self.notebooks.library
        module = self._new_module()
        execution = Execution(module, library, self.notebooks.runtime, self.config)
        try:
            with contextlib.ExitStack() as stack:
                stack.enter_context(as_main(module))
                stack.enter_context(execution.runners.disarmed())
                for framework in self.notebooks.frameworks:
                    stack.enter_context(framework.executing(module))
                execution.execute(str(self.path))
        except unittest.SkipTest as skip:
            pytest.skip(str(skip), allow_module_level=True)
        except (Exception, SystemExit) as error:
            raise explain(error, library) from None
        except pytest.skip.Exception as skip:
            if skip.allow_module_level:
                raise
            raise explain(skip, library) from None
        self.listed = execution.runners.cases
        # A class that a function defines and runs would otherwise be lost.
        for kind in map(type, self.listed):
            if kind.__module__ == module.__name__ and all(kind is not value for value in vars(module).values()):
                vars(module).setdefault(kind.__name__, kind)
        self.config.pluginmanager.consider_module(module)
        return module

    def _new_module(self) -> ModuleType:
        """Named after its whole path, since notebooks in different folders often share a name."""
        name = re.sub(r"\W", "_", self.notebooks.library.name(str(self.path)))
        while name in sys.modules:
            name += "_"
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(self.path)
        # Databricks puts a notebook's folder on the import path, and pytest the one above its package.
        top = next((folder for folder in self.path.parents if not (folder / "__init__.py").is_file()), self.path.parent)
        if str(top) not in sys.path:
            sys.path.insert(0 if self.config.getoption("importmode") == "prepend" else len(sys.path), str(top))
        if str(self.path.parent) not in sys.path:
            sys.path.append(str(self.path.parent))
        return module


class ListedCase(UnitTestCase):
    """A class of which a suite names methods that do not start with `test`."""

    methods: list[str]

    def collect(self) -> Iterator[Any]:
        found = list(super().collect())
        yield from found
        for name in self.methods:
            if all(node.name != name for node in found):
                yield TestCaseFunction.from_parent(self, name=name)


class Notebooks:
    def __init__(self, config: pytest.Config, root: str, notify: Callable[[str], None]) -> None:
        patches = Patches().__enter__()
        config.add_cleanup(patches.close)
        self.library = Library(root, notify)
        patches.callback(self.library.close)
        self.runtime = Runtime(getattr(config.pluginmanager.get_plugin("ferry-spark"), "live", None), patches)
        self.frameworks = frameworks(config, patches)

    def collector(self, parent: pytest.Collector, path: Any) -> Notebook:
        notebook: Notebook = Notebook.from_parent(parent, path=path)
        notebook.notebooks = self
        return notebook

    @pytest.hookimpl(tryfirst=True)
    def pytest_pycollect_makeitem(self, collector: pytest.Collector, name: str, obj: object) -> list[Any] | None:
        if not isinstance(collector, Notebook):
            return None
        if type(obj) in (Lazy, Part):
            return []
        for framework in self.frameworks:
            if (nodes := framework.collect(collector, name, obj)) is not None:
                return nodes
        methods = dict.fromkeys(case._testMethodName for case in collector.listed if type(case) is obj)
        if all(method.startswith("test") for method in methods):
            return None
        listed = ListedCase.from_parent(collector, name=name, obj=obj)
        listed.methods = list(methods)
        return [listed]

    @pytest.hookimpl(hookwrapper=True)
    def pytest_runtest_protocol(self, item: pytest.Item) -> Generator[None, Any, None]:
        notebook = item.getparent(Notebook)
        self.runtime.refusals.clear()
        with as_main(notebook.obj) if notebook else contextlib.nullcontext():
            yield

    @pytest.hookimpl(hookwrapper=True)
    def pytest_runtest_makereport(self, item: pytest.Item, call: Any) -> Generator[None, Any, None]:
        outcome = yield
        if outcome.excinfo:
            return
        report, refusals = outcome.get_result(), self.runtime.refusals
        if refusals and call.when == "call" and report.passed:
            # The test caught the error, so it has not tested what it would on Databricks.
            raised: Any = (type(refusals[0]), refusals[0], refusals[0].__traceback__)
            call.excinfo = pytest.ExceptionInfo.from_exc_info(raised)
            report.outcome, report.longrepr = "failed", str(refusals[0])
        name_cells(report.longrepr, self.library, str(item.config.invocation_params.dir))
