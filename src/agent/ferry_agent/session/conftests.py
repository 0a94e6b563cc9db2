"""Loads conftests so that a broken one hides only its own folder, and a deep one can still declare options."""

from __future__ import annotations

import contextlib
import os
import types
from pathlib import Path
from typing import Any, Callable, Iterator

import pytest

from ferry_agent.job import Json
from ferry_agent.session.context import Context
from ferry_agent.session.failures import describe_import_error, walk
from ferry_agent.session.selection import Selection, lineage

NEVER_ENTERED = {"node_modules", "site-packages", "__pycache__"}


class Conftests:
    def __init__(self, context: Context, config: pytest.Config, selection: Selection) -> None:
        self._selection = selection
        self._context = context
        self._config = config
        self.errors: dict[str, Json] = {}
        self.skipped: dict[str, str] = {}
        self._closed: set[str] = set()
        # pytest has no hook around this import, and gives up on the whole session when an early one fails.
        manager: Any = config.pluginmanager
        self._import = manager._importconftest
        manager._importconftest = self._import_guarded

    def hides(self, path: str) -> bool:
        """Tests must never run without their conftest."""
        return bool(self._closed) and not self._closed.isdisjoint(lineage(path))

    def search(self, lacking: Callable[[], list[str]], optional: set[str]) -> None:
        """Loads deeper conftests until no option is lacking. For `optional` ones it stays within the selection."""
        names = lacking()
        ranked = sorted(
            (not any(name.encode() in source for name in names), not self._reaches(folder), folder)
            for folder, source in (self._option_folders() if names else ())
        )
        for unnamed, unreached, folder in ranked:
            if not (unnamed and unreached and optional.issuperset(names)):
                self.load([folder])
                names = lacking()
                if not names:
                    return

    def _reaches(self, folder: str) -> bool:
        return self._selection.reaches(self._context.places.relative(folder) or "")

    def pytest_internalerror(self, excinfo: Any) -> None:
        """A conftest's hook that raises ends the session. Named, that conftest can be left out of the next."""
        error, places = excinfo.value, self._context.places
        paths = [step.tb_frame.f_code.co_filename for step in walk(error.__traceback__)]
        # pluggy names the plugin that has an unknown hook.
        paths.append(getattr(getattr(error, "plugin", None), "__file__", ""))
        for path in reversed(paths):
            file = places.source(path)
            if file and os.path.basename(file) == "conftest.py":
                self._context.channel.note("blame", describe_import_error(error, file, None, places))
                return

    def load(self, folders: list[str]) -> None:
        if not folders:
            return
        known = self._config.known_args_namespace
        saved = known.file_or_dir
        # Naming a file keeps pytest from also loading the `test*` folders beside it.
        known.file_or_dir = [
            os.path.join(parent, "conftest.py")
            for parent in dict.fromkeys(str(up) for folder in folders for up in (Path(folder), *Path(folder).parents))
            if self._context.places.relative(parent) is not None and os.path.isfile(os.path.join(parent, "conftest.py"))
        ]
        try:
            if known.file_or_dir:
                self._config.pytest_load_initial_conftests(self._config)
        finally:
            known.file_or_dir = saved

    def _option_folders(self) -> Iterator[tuple[str, bytes]]:
        for folder, children, files in os.walk(self._config.invocation_params.dir):
            children[:] = sorted(name for name in children if name not in NEVER_ENTERED and not name.startswith("."))
            if "pyvenv.cfg" in files:
                children.clear()
            elif "conftest.py" in files:
                with contextlib.suppress(OSError):
                    source = Path(folder, "conftest.py").read_bytes()
                    if b"pytest_addoption" in source or b"import *" in source:
                        yield folder, source

    def _import_guarded(self, path: Path, *args: Any, **kwargs: Any) -> Any:
        file = self._context.places.relative(path)
        if file is None or self._config.pluginmanager.has_plugin(str(path)):
            return self._import(path, *args, **kwargs)
        folder = file.rpartition("/")[0]
        crash = self._context.attempt["broken"].get(file)
        if crash is not None:
            self.errors[file] = {"file": file, "message": crash}
        elif not self.hides(folder):
            self._context.channel.note("enter", file)
            try:
                return self._import(path, *args, **kwargs)
            except pytest.skip.Exception as skip:
                self.skipped[file] = str(skip.msg)
            except (Exception, SystemExit, pytest.fail.Exception) as error:
                cause = error.__cause__ if type(error).__name__ == "ConftestImportFailure" else None
                self.errors[file] = describe_import_error(cause or error, file, None, self._context.places)
            finally:
                self._context.channel.note("leave", file)
        self._closed.add(folder)
        return types.ModuleType("conftest")
