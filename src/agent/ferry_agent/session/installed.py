"""What a session does differently when Ferry has installed the project, or its metadata."""

from __future__ import annotations

import contextlib
import importlib
from types import ModuleType
from typing import Any

from ferry_agent.job import Json
from ferry_agent.layout.model import Layout
from ferry_agent.layout.traces import Traces
from ferry_agent.places import Places
from ferry_agent.session.channel import Channel


class TracingChannel(Channel):
    def __init__(self, path: str, traces: Traces) -> None:
        super().__init__(path)
        self._traces = traces

    def emit(self, event: Json) -> None:
        traces = self._traces
        if event["type"] == "collectionError":
            message = event["error"]["message"]
            event["error"]["message"] = traces.rewrite(message) + traces.cause(message)
        elif event["type"] == "result":
            result = event["result"]
            if "output" in result:
                result["output"] = traces.rewrite(result["output"])
            for failure in result.get("failures", ()):
                cause = traces.cause(failure["message"], failure["details"])
                for key in ("message", "details"):
                    failure[key] = traces.rewrite(failure[key]) + cause
        super().emit(event)


def register_once(manager: Any) -> None:
    """A project that is not installed at home names its plugin in `-p` or `pytest_plugins`, beside its entry point."""
    register = manager.register

    def register_new(plugin: object, name: str | None = None) -> Any:
        return None if isinstance(plugin, ModuleType) and manager.is_registered(plugin) else register(plugin, name)

    manager.register = register_new


def adapt_pytest(layout: Layout, places: Places, config: Any) -> None:
    pathlib: Any = importlib.import_module("_pytest.pathlib")
    is_same = pathlib._is_same

    def is_same_or_source(one: str, other: str) -> bool:
        return bool(is_same(one, other)) or (places.source(one) or 0) == places.source(other)

    # Collecting a source file, as for its doctests, imports the installed copy. pytest would call that a mismatch.
    pathlib._is_same = is_same_or_source
    if config.known_args_namespace.importmode == "importlib":
        # This mode loads the packages around a test from beside it, unless they are loaded already.
        for name in layout["rules"]["pinned"]:
            with contextlib.suppress(Exception):  # The test that imports it shows the error.
                importlib.import_module(name.rpartition(".")[0])
