"""Makes the interpreter's session the only one, and keeps tests from ending it or leaving their settings in it."""

from __future__ import annotations

import contextlib
import functools
import sys
import traceback
from typing import Any, Mapping

from ferry_agent.spark.jobs import SparkJobs
from ferry_agent.spark.patches import Patches

# What a conftest sets to get a session on a laptop, and would lead away from the cluster's or break it.
LOCAL_SETTINGS = {"spark.master", "spark.remote", "spark.api.mode", "spark.app.name", "spark.sql.catalog.spark_catalog"}


def keep_running(*_: object, **__: object) -> None:
    """Stands in for `stop`: the session belongs to the cluster."""


class LiveSession:
    def __init__(self, namespace: Mapping[str, Any], patches: Patches, jobs: SparkJobs) -> None:
        self._namespace, self._patches, self._jobs = namespace, patches, jobs
        self._changed: set[tuple[int, str]] = set()
        if namespace.get("spark") is None:
            return
        for kind in type(namespace["spark"]).__mro__:
            patches.replace(kind, "stop", keep_running)
        for name in ("pyspark.sql.session", "pyspark.sql.connect.session"):
            patches.on_import(name, self._patch_session)
        # Spark 4 moved it.
        for name in ("pyspark.context", "pyspark.core.context"):
            patches.on_import(name, self._patch_context)
        patches.on_import("pyspark.sql.conf", lambda module: self._patch_settings(module.RuntimeConfig))
        patches.on_import("pyspark.sql.connect.conf", lambda module: self._patch_settings(module.RuntimeConf))

    def get(self) -> Any:
        # A session that starts on first use must be up before `col()` or `getActiveSession()` looks for it.
        getattr(self._namespace["spark"], "conf", None)
        self._jobs.follow(self._namespace["spark"])
        return self._namespace["spark"]

    def _is_starting(self) -> bool:
        """Whether the call comes from the live object itself, as it builds its session on first use."""
        live = self._namespace["spark"]
        frames = (frame for frame, _ in traceback.walk_stack(sys._getframe()))
        return any(frame.f_code.co_varnames[:1] == ("self",) and frame.f_locals.get("self") is live for frame in frames)

    def _patch_context(self, module: Any) -> None:
        if hasattr(module, "SparkContext"):
            self._patches.replace(module.SparkContext, "stop", keep_running)

    def _patch_session(self, module: Any) -> None:
        builder = module.SparkSession.Builder
        build = builder.getOrCreate

        @functools.wraps(build)
        def get_or_create(asking: Any) -> Any:
            if self._is_starting():
                return build(asking)
            session = self.get()
            for key, value in asking._options.items():
                if key not in LOCAL_SETTINGS:
                    # As in pyspark, a setting that a running session cannot change is ignored.
                    with contextlib.suppress(Exception):
                        session.conf.set(key, value)
            return session

        self._patches.replace(module.SparkSession, "stop", keep_running)
        self._patches.replace(builder, "getOrCreate", get_or_create)
        if hasattr(builder, "_validate_startup_urls"):
            # It refuses `.master("local")` wherever SPARK_REMOTE is set.
            self._patches.replace(builder, "_validate_startup_urls", lambda _: None)

    def _patch_settings(self, kind: Any) -> None:
        change = kind.set

        def restore(settings: Any, key: str, value: str | None) -> None:
            with contextlib.suppress(Exception):
                if value is None:
                    settings.unset(key)
                else:
                    change(settings, key, value)

        @functools.wraps(change)
        def set_for_run(settings: Any, key: str, value: object) -> None:
            if (id(settings), key) not in self._changed and not self._is_starting():
                self._changed.add((id(settings), key))
                with contextlib.suppress(Exception):
                    self._patches.callback(restore, settings, key, settings.get(key, None))
            change(settings, key, value)

        self._patches.replace(kind, "set", set_for_run)
