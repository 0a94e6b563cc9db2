"""Where a test framework that lives in notebooks joins their collection."""

from __future__ import annotations

from types import ModuleType
from typing import ContextManager, Protocol

import pytest

from ferry_agent.notebook.nutter.framework import Nutter
from ferry_agent.spark.patches import Patches


class Framework(Protocol):
    def executing(self, module: ModuleType) -> ContextManager[object]:
        """Surrounds the top-level code of a test notebook, which includes what it reaches by `%run`."""

    def collect(self, collector: pytest.Collector, name: str, value: object) -> list[pytest.Collector] | None:
        """The nodes for one of a notebook's globals, or None to leave it to pytest."""


def frameworks(config: pytest.Config, patches: Patches) -> list[Framework]:
    """Called once for a session, at its first notebook."""
    nutter = Nutter(patches)
    config.pluginmanager.register(nutter, "ferry-nutter")
    return [nutter]
