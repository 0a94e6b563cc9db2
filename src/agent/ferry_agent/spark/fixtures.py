"""The `spark` and `dbutils` fixtures. A plugin's fixtures give way to any of the project's own."""

from __future__ import annotations

from typing import Any, Mapping

import pytest

from ferry_agent.spark.live import LiveSession


class LiveFixtures:
    def __init__(self, namespace: Mapping[str, Any], session: LiveSession) -> None:
        self._namespace, self._session = namespace, session

    @pytest.fixture(scope="session")
    def spark(self) -> Any:
        """The cluster's live Spark session."""
        self._require("spark")
        return self._session.get()

    @pytest.fixture(scope="session")
    def dbutils(self) -> Any:
        """The cluster's live dbutils."""
        self._require("dbutils")
        return self._namespace["dbutils"]

    def _require(self, name: str) -> None:
        if self._namespace.get(name) is None:
            pytest.fail(f"This Databricks compute gives Python no `{name}`. Define the fixture in a conftest.", False)
