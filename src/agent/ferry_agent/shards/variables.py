"""The environment variables of a shard's pytest process. A build must not see them, or no shard could reuse it."""

from __future__ import annotations

import os

from ferry_agent.job import Attempt


def shard_variables(attempt: Attempt) -> dict[str, str]:
    shards = attempt["job"].get("shards")
    if not shards:
        return {}
    (shard,) = shards["here"]
    # One seed gives sets the same order in every shard.
    defaults = {"PYTHONHASHSEED": str(shards["seed"])}
    if shard and not attempt["job"]["coverage"]:
        # Under pytest-cov, each shard would erase the others' data files.
        defaults["COVERAGE_FILE"] = os.path.join(attempt["folder"], "pytest-cov")
    unset = {name: value for name, value in defaults.items() if name not in os.environ}
    return {**unset, "FERRY_SHARD": str(shard + 1), "FERRY_SHARDS": str(shards["count"])}
