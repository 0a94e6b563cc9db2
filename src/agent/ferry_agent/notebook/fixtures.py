"""The `spark` and `dbutils` fixtures of a notebook whose project and target have none."""

from __future__ import annotations

import inspect
from typing import Any, Callable

import pytest


def offer_fixture(node: pytest.Module, namespace: dict[str, Any], name: str, make: Callable[[], object]) -> None:
    find: Any = node.session._fixturemanager.getfixturedefs
    # Before pytest 8.1 it takes an id.
    if find(name, node if "node" in inspect.signature(find).parameters else node.nodeid):
        return

    def fixture() -> object:
        """The notebook's global of this name."""
        return make()

    # pytest reads globals in sorted order, so a fixture that the notebook defines comes later, and wins.
    namespace[f"0{name}"] = pytest.fixture(scope="session", name=name)(fixture)
