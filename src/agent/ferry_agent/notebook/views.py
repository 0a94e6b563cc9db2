"""
Keeps each notebook's temporary views its own. On Databricks every notebook has a session to itself, whereas here they
share one, and the cells of all have run before the first test does.
"""

from __future__ import annotations

import contextlib
import functools
import re
from typing import Any, Callable, Iterator

from ferry_agent.spark.patches import Patches

CREATE = re.compile(
    r"((?:\s|--[^\n]*\n)*CREATE\s+)(?:OR\s+REPLACE\s+)?(TEMP(?:ORARY)?\s+VIEW\s+(`[^`]+`|\w+).*)", re.I | re.S
)


class Views:
    def __init__(self, patches: Patches) -> None:
        self._patches = patches
        self._notebook: object = None
        self._recording = False
        # Whose each view is at present.
        self._owners: dict[str, object] = {}
        self._made: dict[object, list[tuple[str, Callable[[], object]]]] = {}
        for package in ("pyspark.sql", "pyspark.sql.classic", "pyspark.sql.connect"):
            patches.on_import(f"{package}.dataframe", lambda module: self._watch_frames(module.DataFrame))
            patches.on_import(f"{package}.session", lambda module: self._watch_queries(module.SparkSession))

    @contextlib.contextmanager
    def recording(self, notebook: object) -> Iterator[None]:
        self._notebook, self._recording = notebook, True
        try:
            yield
        finally:
            self._notebook, self._recording = None, False

    def switch(self, notebook: object) -> None:
        """Makes its views again if another has taken one of their names."""
        if notebook is not self._notebook:
            made = self._made.get(notebook, [])
            if any(self._owners[name] is not notebook for name, _ in made):
                for name, make in made:
                    make()
                    self._owners[name] = notebook
        self._notebook = notebook

    def _is_anothers(self, name: str) -> bool:
        return self._owners.get(name.strip("`").lower(), self._notebook) is not self._notebook

    def _note(self, name: str, make: Callable[[], object]) -> None:
        name = name.strip("`").lower()
        if self._recording:
            self._made.setdefault(self._notebook, []).append((name, make))
        if self._recording or name in self._owners:
            self._owners[name] = self._notebook

    def _watch_frames(self, kind: Any) -> None:
        replace = kind.createOrReplaceTempView

        def watch(create: Any) -> None:
            @functools.wraps(create)
            def watched(frame: Any, name: str) -> None:
                __tracebackhide__ = True
                (replace if self._is_anothers(name) else create)(frame, name)
                self._note(name, lambda: replace(frame, name))

            self._patches.replace(kind, create.__name__, watched)

        for create in (replace, kind.createTempView, kind.registerTempTable):
            watch(create)

    def _watch_queries(self, kind: Any) -> None:
        sql = kind.sql

        @functools.wraps(sql)
        def watched(session: Any, sqlQuery: Any, *args: Any, **options: Any) -> Any:
            __tracebackhide__ = True
            view = CREATE.match(sqlQuery) if isinstance(sqlQuery, str) else None
            if not view:
                return sql(session, sqlQuery, *args, **options)
            again = f"{view[1]}OR REPLACE {view[2]}"
            result = sql(session, again if self._is_anothers(view[3]) else sqlQuery, *args, **options)
            self._note(view[3], lambda: sql(session, again, *args, **options))
            return result

        self._patches.replace(kind, "sql", watched)
