"""Which distributions are installed, and which of them a runtime provides."""

from __future__ import annotations

import contextlib
import json
import os
import re
from importlib.machinery import PathFinder
from typing import NamedTuple

from ferry_agent.environment.requirement import Requirement, normal, parse_requirement

# Each of these brings the `pyspark` package or is tied to its version.
SPARK = ("pyspark", "pyspark-client", "pyspark-connect", "databricks-connect", "py4j")
# Stands for a provided distribution that is not there under that name.
ANY_VERSION = "9999"


class Distribution(NamedTuple):
    name: str
    version: str
    requires: list[str]
    extras: list[str]
    # The folder that it is installed in, or its wheel.
    place: str
    # Where it came from, if not from an index.
    url: str = ""

    def needs(self, extra: str) -> list[Requirement]:
        found = []
        for requirement in map(parse_requirement, self.requires):
            with contextlib.suppress(ValueError):
                if requirement.name and requirement.applies(extra):
                    found.append(requirement)
        return found


def read(*path: str) -> str:
    try:
        with open(os.path.join(*path), encoding="utf-8", errors="replace") as file:
            return file.read()
    except OSError:
        return ""


def from_metadata(text: str, place: str) -> Distribution:
    head = text.replace("\r\n", "\n").partition("\n\n")[0]

    def field(name: str) -> list[str]:
        return [value.strip() for value in re.findall(rf"^{name}:(.*)", head, re.M | re.I)]

    name, version = (next(iter(field(key)), "") for key in ("Name", "Version"))
    return Distribution(normal(name), version, field("Requires-Dist"), field("Provides-Extra"), place)


def origin(folder: str) -> str:
    try:
        record = json.loads(read(folder, "direct_url.json"))
        vcs = record.get("vcs_info")
        return f"{vcs['vcs']}+{record['url']}@{vcs['commit_id']}" if vcs else str(record["url"])
    except (ValueError, KeyError):
        return ""


def installed(folders: list[str]) -> dict[str, Distribution]:
    """The first of each name, as an import would find it."""
    found: dict[str, Distribution] = {}
    for folder in folders:
        with contextlib.suppress(OSError):
            for name in sorted(os.listdir(folder)):
                if name.endswith((".dist-info", ".egg-info")):
                    path = os.path.join(folder, name)
                    one = from_metadata(read(path, "METADATA") or read(path, "PKG-INFO") or read(path), folder)
                    if one.name:
                        found.setdefault(one.name, one._replace(url=origin(path)))
    return found


def find_provided(folders: list[str], present: dict[str, Distribution], named: list[str]) -> dict[str, str]:
    """Name to version, which is empty if unknown. A runtime's packages often come without metadata."""
    provided = dict.fromkeys(map(normal, named), "")
    modules = {"pyspark": "pyspark", "py4j": "py4j"}
    if "DATABRICKS_RUNTIME_VERSION" in os.environ:
        modules["delta-spark"] = "delta"
    for name, module in modules.items():
        spec = PathFinder.find_spec(module, folders)
        if spec and spec.origin:
            match = re.search(r"__version__.*?['\"](\d.*?)['\"]", read(os.path.dirname(spec.origin), "version.py"))
            provided[name] = match[1] if match else ""
    if "pyspark" in provided or "databricks-connect" in present:
        provided = {**dict.fromkeys(SPARK, ANY_VERSION), **provided}
    return {name: present[name].version if name in present else version for name, version in provided.items()}
