"""The first of Ferry's code in a rule's Python, where it is the module `ferry_bazel`. It unpacks the rest.

A coverage run imports it before pytest does, which would warn of that without this word: PYTEST_DONT_REWRITE
"""

from __future__ import annotations

import os
import sys

FOLDER = os.path.dirname(os.path.abspath(__file__))


def unpack() -> None:
    agent = os.path.join(FOLDER, "agent")
    if not os.path.isdir(agent):
        import base64
        import json
        import zlib

        with open(os.path.join(FOLDER, "order"), "rb") as packed:
            order = json.loads(zlib.decompress(base64.b64decode(packed.read())))
        for name, source in order.pop("sources").items():
            path = os.path.join(agent, "ferry_agent", name)
            os.makedirs(os.path.dirname(path), exist_ok=True)
            with open(path, "w", encoding="utf-8") as file:
                file.write(source)
        with open(os.path.join(FOLDER, "order.json"), "w") as file:
            json.dump(order, file)
    if agent not in sys.path:
        sys.path.append(agent)


def pytest_addoption(pluginmanager: object) -> None:
    unpack()
    from ferry_agent.bazel.guest import join

    join(FOLDER, pluginmanager)


class FirstImport:
    """A test file that calls `pytest.main` imports the code under test before that, so coverage starts earlier."""

    done = False

    def find_spec(self, *_: object) -> None:
        main = getattr(sys.modules.get("__main__"), "__file__", None) or ""
        # Before the rule's own file, its launcher runs, without the rule's dependencies.
        if self.done or ".runfiles" not in main or not main.endswith(".py") or main.endswith("_bootstrap.py"):
            return
        self.done = True
        unpack()
        from ferry_agent.bazel.guest import open_context

        open_context(FOLDER)


def customize_site() -> None:
    import importlib.machinery
    import importlib.util

    others = [entry for entry in sys.path if os.path.abspath(entry) != FOLDER]
    hidden = importlib.machinery.PathFinder.find_spec("sitecustomize", others)
    if hidden and hidden.loader:
        hidden.loader.exec_module(importlib.util.module_from_spec(hidden))
    if not os.path.exists(os.path.join(FOLDER, "python")):
        sys.meta_path.insert(0, FirstImport())


if __name__ == "__main__":
    unpack()
    from ferry_agent.bazel.relay import relay

    relay(FOLDER)
