"""The `spark` and `dbutils` fixtures. A plugin's fixtures give way to any of the project's own."""

from __future__ import annotations

from types import ModuleType
from typing import Any, Mapping

import pytest

from ferry_agent.spark.live import LiveSession


def live_fixtures(namespace: Mapping[str, Any], session: LiveSession) -> ModuleType:
    def require(name: str) -> None:
        if namespace.get(name) is None:
            pytest.fail(f"This Databricks compute gives Python no `{name}`. Define the fixture in a conftest.", False)

    @pytest.fixture(scope="session")
    def spark() -> Any:
        """The cluster's live Spark session."""
        require("spark")
        return session.get()

    @pytest.fixture(scope="session")
    def dbutils() -> Any:
        """The cluster's live dbutils."""
        require("dbutils")
        return namespace["dbutils"]

    # pytest warns of session fixtures that are methods.
    plugin = ModuleType("ferry-spark")
    # Notebooks get their globals from `live`.
    vars(plugin).update(spark=spark, dbutils=dbutils, live=(namespace, session.get))
    return plugin
