"""Chooses from what the last runs imported the steps that a standby takes."""

from __future__ import annotations

from typing import Iterator

from ferry_agent.job import Json
from ferry_agent.warm.imports import PROJECT, STANDARD


def walk(nodes: list[Json]) -> Iterator[Json]:
    for node in nodes:
        yield node
        yield from walk(node["children"])


def make_plan(records: list[list[Json]], refused: set[str], with_project: bool) -> Json:
    """A step is one import with all that it brings. Only what every record holds is likely to be asked for again.

    One step at most holds the project's code: between two, a conftest could change or read what they share.
    """
    shared = set.intersection(*({node["name"] for node in walk(record)} for record in records))
    steps: list[Json] = []
    barred: list[str] = []

    def choose(nodes: list[Json], path: list[str]) -> None:
        nonlocal with_project
        for node in nodes:
            family = list(walk([node]))
            own = [one for one in family if one["kind"] == PROJECT]
            fits = node["name"] in shared and all(one["plain"] and one["name"] not in refused for one in family)
            fits = fits and not any(node["name"].startswith(name + ".") for name in barred)
            if fits and (not own or (with_project and not all(one.get("empty") for one in own))):
                steps.append({"path": path, **node, "project": [one["name"] for one in own]})
                with_project = with_project and not own
                continue
            choose(node["children"], node.get("path", path))
            if node["kind"] != STANDARD or node["name"] in refused:
                barred.append(node["name"])

    choose(records[-1], [])
    return {"steps": steps, "barred": barred}
