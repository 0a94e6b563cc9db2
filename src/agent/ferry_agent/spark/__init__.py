"""Gives tests the Spark session of the interpreter that they run in, and gives executors the tests' code."""

from __future__ import annotations

import contextlib
from typing import Any, Iterator, Mapping, Sequence


@contextlib.contextmanager
def attach(namespace: Mapping[str, Any], import_roots: Sequence[str]) -> Iterator[list[object]]:
    """
    Yields pytest plugins for one attempt, so pytest must be importable. `namespace` holds `spark` and `dbutils`.
    `import_roots` are the folders whose modules executors lack: the bundle's root, and Ferry's site folders.
    """
    from ferry_agent.spark.fixtures import live_fixtures
    from ferry_agent.spark.jobs import SparkJobs
    from ferry_agent.spark.live import LiveSession
    from ferry_agent.spark.patches import Patches
    from ferry_agent.spark.udfs import carry_code

    with Patches() as patches:
        carry_code(patches, import_roots)
        jobs = SparkJobs(patches)
        yield [live_fixtures(namespace, LiveSession(namespace, patches, jobs)), jobs]
