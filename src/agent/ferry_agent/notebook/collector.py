"""A test notebook as a pytest module, and the plugin that a session gets with its first one."""

from __future__ import annotations

import contextlib
import re
import sys
import unittest
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, Callable, Generator, Iterator

import pytest

from ferry_agent.notebook.dbutils import Part
from ferry_agent.notebook.errors import explain, name_cells
from ferry_agent.notebook.execution import Execution
from ferry_agent.notebook.fixtures import offer_fixture
from ferry_agent.notebook.folder import Folder
from ferry_agent.notebook.frameworks import frameworks
from ferry_agent.notebook.library import Library
from ferry_agent.notebook.magics import HANDLE
from ferry_agent.notebook.runtime import Lazy, Runtime
from ferry_agent.notebook.suites import listed_nodes, name_lost_classes, name_lost_functions
from ferry_agent.notebook.views import Views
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
    folder: Folder
    execution: Execution

    def _getobj(self) -> ModuleType:
        notebooks, module = self.notebooks, self._new_module()
        self.execution = Execution(module, notebooks.library, notebooks.runtime, self)
        dbutils = module.dbutils
        try:
            with contextlib.ExitStack() as stack:
                stack.enter_context(as_main(module))
                stack.enter_context(self.folder.entered())
                stack.enter_context(notebooks.views.recording(self))
                stack.enter_context(self.execution.runners.disarmed())
                for framework in notebooks.frameworks:
                    stack.enter_context(framework.executing(module))
                self.execution.execute(str(self.path))
        except unittest.SkipTest as skip:
            pytest.skip(str(skip), allow_module_level=True)
        except (Exception, SystemExit) as error:
            raise explain(error, notebooks.library) from None
        except pytest.skip.Exception as skip:
            if skip.allow_module_level:
                raise
            raise explain(skip, notebooks.library) from None
        runners = self.execution.runners
        name_lost_classes(module, runners.cases, runners.moments)
        name_lost_functions(module, runners.functions, runners.moments)
        runners.moments.close()
        runners.moments.name_repeats()
        self.config.pluginmanager.consider_module(module)
        offer_fixture(self, vars(module), "spark", notebooks.runtime.spark)
        offer_fixture(self, vars(module), "dbutils", lambda: dbutils)
        # Each of xdist's workers collects it, but only one is to clean up after its tests.
        if not hasattr(self.config, "workerinput"):
            notebooks.unfinished[self] = False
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
        # Under this name multiprocessing's children leave it alone, where they would run the file as a script.
        module.__spec__ = ModuleSpec(".".join([*self.path.parent.relative_to(top).parts, "__main__"]), None)
        module.__package__ = module.__spec__.parent
        return module


class Notebooks:
    def __init__(self, config: pytest.Config, root: str, notify: Callable[[str, bool], None]) -> None:
        patches = Patches().__enter__()
        config.add_cleanup(patches.close)
        self.library = Library(root, notify)
        patches.callback(self.library.close)
        self.runtime = Runtime(getattr(config.pluginmanager.get_plugin("ferry-spark"), "live", None), patches)
        self.views = Views(patches)
        self.frameworks = frameworks(config, patches)
        # Those with cells left to run, and whether a test of theirs has run.
        self.unfinished: dict[Notebook, bool] = {}
        self._outside: Folder | None = None

    def collector(self, parent: pytest.Collector, path: Any) -> Notebook:
        notebook: Notebook = Notebook.from_parent(parent, path=path)
        notebook.notebooks, notebook.folder = self, Folder(str(path.parent))
        return notebook

    @contextlib.contextmanager
    def _inside(self, notebook: Notebook | None) -> Iterator[None]:
        with contextlib.ExitStack() as stack:
            if notebook:
                stack.enter_context(as_main(notebook.obj))
                self._outside = stack.enter_context(notebook.folder.entered())
                stack.callback(setattr, self, "_outside", None)
            yield

    @pytest.hookimpl(tryfirst=True)
    def pytest_pycollect_makeitem(self, collector: pytest.Collector, name: str, obj: object) -> list[Any] | None:
        if not isinstance(collector, Notebook):
            return None
        if type(obj) in (Lazy, Part):
            return []
        for framework in self.frameworks:
            if (nodes := framework.collect(collector, name, obj)) is not None:
                return nodes
        return listed_nodes(collector, name, obj, collector.execution.runners.cases)

    @pytest.hookimpl(tryfirst=True, specname="pytest_runtest_setup")
    def pytest_enter_notebook(self, item: pytest.Item) -> None:
        self.runtime.refusals.clear()
        notebook = item.getparent(Notebook)
        if notebook:
            self.unfinished[notebook] = True
            notebook.execution.runners.moments.restore(item)
        self.views.switch(notebook)

    # Phase by phase, since pytest writes the paths in its reports from the current folder.
    @pytest.hookimpl(hookwrapper=True)
    def pytest_runtest_setup(self, item: pytest.Item) -> Generator[None, Any, None]:
        with self._inside(item.getparent(Notebook)):
            yield

    @pytest.hookimpl(hookwrapper=True)
    def pytest_runtest_call(self, item: pytest.Item) -> Generator[None, Any, None]:
        self.runtime.refusals.clear()
        with self._inside(item.getparent(Notebook)):
            yield

    @pytest.hookimpl(hookwrapper=True)
    def pytest_runtest_teardown(self, item: pytest.Item) -> Generator[None, Any, None]:
        with self._inside(item.getparent(Notebook)):
            yield

    @pytest.hookimpl(hookwrapper=True)
    def pytest_fixture_setup(self, fixturedef: Any) -> Generator[None, Any, None]:
        """A fixture that other files share must not depend on whose test came first."""
        shared = fixturedef.scope in ("session", "package") and HANDLE not in getattr(
            fixturedef.func, "__globals__", ()
        )
        with self._outside.entered() if shared and self._outside else contextlib.nullcontext():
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

    @pytest.hookimpl(tryfirst=True)
    def pytest_sessionfinish(self) -> None:
        for notebook, tested in self.unfinished.items():
            with self._inside(notebook):
                with contextlib.suppress(Exception):  # An earlier cleanup may have stopped Spark.
                    self.views.switch(notebook)
                with notebook.execution.runners.disarmed():
                    notebook.execution.finish(tested)
