"""Reads what became of each rule from Bazel's build events."""

from __future__ import annotations

import contextlib
import json
from collections import defaultdict
from urllib.parse import unquote, urlparse

from ferry_agent.bazel.owners import plain


class Fate:
    def __init__(self) -> None:
        self.built = False
        # Bazel's word for its test, such as PASSED or TIMEOUT.
        self.status = ""
        self.logs: list[str] = []


def read_fates(path: str) -> dict[str, Fate]:
    fates: dict[str, Fate] = defaultdict(Fate)
    with contextlib.suppress(FileNotFoundError, ValueError, KeyError), open(path, "rb") as file:
        for line in file:
            event = json.loads(line)
            kind, about = next(iter(event["id"].items() or [("", {})]))
            if kind == "targetCompleted" and "aspect" not in about:
                fates[plain(about["label"])].built = event.get("completed", {}).get("success", False)
            elif kind == "testResult" and "testResult" in event:
                fate, result = fates[plain(about["label"])], event["testResult"]
                fate.status = fate.status or result.get("status", "")
                uris = [
                    urlparse(o.get("uri", "")) for o in result.get("testActionOutput", ()) if o["name"] == "test.log"
                ]
                fate.logs += [unquote(uri.path) for uri in uris if uri.scheme == "file"]
    return fates
