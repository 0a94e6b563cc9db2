"""Has xdist give each notebook to one worker, since its tests share state. Only imported under xdist."""

from __future__ import annotations

import importlib
from typing import Any, Sequence

import pytest

from ferry_agent.notebook.formats import has_test_name, is_notebook

# The modes that would part the tests of one class.
SCATTERING = ("load", "worksteal", "loadgroup")


class NotebookScheduler:
    """xdist's own scheduler, unless the first worker's collection turns out to hold a notebook."""

    def __init__(self, usual: Any, config: pytest.Config, log: Any) -> None:
        self._scheduler, self._config, self._log = usual, config, log
        self._decided = False

    def __getattr__(self, name: str) -> Any:
        return getattr(self._scheduler, name)

    def add_node_collection(self, node: Any, collection: Sequence[str], *more: object) -> None:
        if not self._decided:
            self._decided = True
            paths = {file: str(self._config.rootpath / file) for file in map(file_of, collection)}
            notebooks = {file for file, path in paths.items() if has_test_name(path) and is_notebook(path)}
            if notebooks:
                self._switch(notebooks)
        self._scheduler.add_node_collection(node, collection, *more)

    def _switch(self, notebooks: set[str]) -> None:
        scheduler = importlib.import_module("xdist.scheduler").LoadGroupScheduling(self._config, self._log)
        group_of = scheduler._split_scope
        scheduler._split_scope = lambda test: file_of(test) if file_of(test) in notebooks else group_of(test)
        for node in self._scheduler.nodes:
            scheduler.add_node(node)
        self._scheduler = scheduler


def file_of(test: str) -> str:
    """xdist's controller has nothing but ids."""
    return test.partition("::")[0]


def keep_notebooks_whole(usual: Any, config: pytest.Config, log: Any) -> Any:
    """A scheduler of the project's own is left alone."""
    replaceable = type(usual).__module__.startswith("xdist.") and config.getoption("dist") in SCATTERING
    return NotebookScheduler(usual, config, log) if replaceable else usual
