"""The `spark` and `dbutils` fixtures. A plugin's fixtures give way to any of the project's own."""

from __future__ import annotations

from typing import Any, Mapping

import pytest


class LiveFixtures:
    def __init__(self, namespace: Mapping[str, Any]) -> None:
        self._namespace = namespace

    @pytest.fixture(scope="session")
    def spark(self) -> Any:
        """The cluster's live Spark session."""
        return self._live("spark")

    @pytest.fixture(scope="session")
    def dbutils(self) -> Any:
        """The cluster's live dbutils."""
        return self._live("dbutils")

    def _live(self, name: str) -> Any:
        if name not in self._namespace:
            pytest.fail(f"This Databricks compute gives Python no `{name}`. Define the fixture in a conftest.", False)
        return self._namespace[name]
