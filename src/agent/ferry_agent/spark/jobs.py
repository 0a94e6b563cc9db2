"""Cancels the Spark jobs of a run that is stopped. They would go on without the test that waited for them."""

from __future__ import annotations

import contextlib
import functools
import os
from typing import Any, Callable

from ferry_agent.spark.patches import Patches

GROUP = "spark.jobGroup.id"


class SparkJobs:
    """A pytest plugin. Other users' jobs share the SparkContext, so it cancels only this run's group."""

    def __init__(self, patches: Patches) -> None:
        self._patches = patches
        self._group = f"ferry-{os.urandom(8).hex()}"
        self._cancel: Callable[[], object] | None = None

    def follow(self, session: Any) -> None:
        if self._cancel:
            return
        try:
            context = session.sparkContext
            # Databricks gives each command a group, and cancels by it too.
            group = context.getLocalProperty(GROUP)
            if not group:
                context.setLocalProperty(GROUP, self._group)
                self._patches.callback(self._leave, context)
            self._cancel = functools.partial(context.cancelJobGroup, group or self._group)
        except Exception:
            # Spark Connect has no context, and its session is this interpreter's alone.
            self._cancel = lambda: session.interruptAll()

    def _leave(self, context: Any) -> None:
        with contextlib.suppress(Exception):
            context.setLocalProperty(GROUP, None)

    def pytest_keyboard_interrupt(self) -> None:
        if self._cancel:
            with contextlib.suppress(Exception):
                self._cancel()
