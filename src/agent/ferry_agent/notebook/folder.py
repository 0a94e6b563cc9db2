"""A notebook's current folder: its own at first, as on Databricks and in Jupyter, and nobody else's afterwards."""

from __future__ import annotations

import contextlib
import sys

# Bound now, since a fixture's mocks of these last from one phase of a test to the next.
from os import chdir, getcwd
from os.path import isabs
from typing import Iterator


def move(path: str) -> None:
    with contextlib.suppress(OSError):  # A test may have removed it.
        chdir(path)
    # Notebooks put ".." on the import path, which Python resolves once.
    for entry in [entry for entry in sys.path_importer_cache if not isabs(entry)]:
        del sys.path_importer_cache[entry]


class Folder:
    def __init__(self, path: str) -> None:
        self._path = path

    @contextlib.contextmanager
    def entered(self) -> Iterator[Folder]:
        """Gives the folder that was current before."""
        before = Folder("")
        before._remember()
        move(self._path)
        try:
            yield before
        finally:
            self._remember()
            move(before._path)

    def _remember(self) -> None:
        with contextlib.suppress(OSError):
            self._path = getcwd()
