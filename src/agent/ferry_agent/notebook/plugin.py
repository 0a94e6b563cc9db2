"""Decides which notebooks pytest collects. The rest of this package is imported at the first test notebook."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any, Callable, Generator

import pytest

from ferry_agent.job import Json
from ferry_agent.notebook.formats import has_test_name, is_notebook
from ferry_agent.places import Places

if TYPE_CHECKING:
    from ferry_agent.notebook.collector import Notebooks


class BrokenNotebook(pytest.Collector.CollectError):
    """A notebook could not be read, or its top-level code failed."""

    # The line that each notebook on the way had reached, and the last of those notebooks.
    lines: dict[str, int]
    origin: str | None
    missing_module: str | None

    def describe(self, path: str, message: str, places: Places) -> list[Json]:
        """An error on the test notebook at `path`, and one on the notebook that it ran, if the fault is there."""
        found = []
        for one in dict.fromkeys([path, self.origin or path]):
            error = {"file": places.relative(one), "line": self.lines.get(one), "missingModule": self.missing_module}
            if error["file"]:
                found.append({"message": message, **{key: value for key, value in error.items() if value}})
        return found


class Stray(pytest.File):
    """pytest takes it for wrong usage when an argument gets no collector."""

    def collect(self) -> list[pytest.Item]:
        return []


class NotebookFiles:
    def __init__(self, root: str, notify: Callable[[str, bool], None]) -> None:
        self._root, self._notify = root, notify
        self._notebooks: Notebooks | None = None

    @pytest.hookimpl(hookwrapper=True, tryfirst=True)
    def pytest_collect_file(self, file_path: Path, parent: pytest.Collector) -> Generator[None, Any, None]:
        outcome = yield
        if outcome.excinfo or file_path.suffix not in (".py", ".ipynb") or file_path.name == "__init__.py":
            return
        found, path = outcome.get_result(), str(file_path)
        is_test = has_test_name(path) and file_path.parent.name != ".ipynb_checkpoints"
        named = parent.session.isinitpath(file_path)
        # A plugin that the project uses for .ipynb files, such as nbmake, keeps them.
        if not (found or is_test or named) or (found and file_path.suffix == ".ipynb") or not is_notebook(path):
            return
        # pytest's own collectors would import it, doctest's among them.
        kept = [node for node in found if not isinstance(node, pytest.Module)]
        if is_test:
            kept.append(self._start(parent.config).collector(parent, file_path))
        elif named:
            kept.append(Stray.from_parent(parent, path=file_path))
        outcome.force_result(kept)

    @pytest.hookimpl(hookwrapper=True, optionalhook=True)
    def pytest_xdist_make_scheduler(self, config: pytest.Config, log: Any) -> Generator[None, Any, None]:
        from ferry_agent.notebook.scheduling import keep_notebooks_whole

        outcome = yield
        if not outcome.excinfo:
            outcome.force_result(keep_notebooks_whole(outcome.get_result(), config, log))

    def _start(self, config: pytest.Config) -> Notebooks:
        if self._notebooks is None:
            from ferry_agent.notebook.collector import Notebooks

            self._notebooks = Notebooks(config, self._root, self._notify)
            config.pluginmanager.register(self._notebooks, "ferry-notebooks")
        return self._notebooks
