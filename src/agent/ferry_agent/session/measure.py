"""Runs coverage.py under the project's own coverage config."""

from __future__ import annotations

import json
import os
from typing import TYPE_CHECKING, Any

from ferry_agent.job import Attempt, Json

if TYPE_CHECKING:
    import coverage

AGENT_FILES = os.path.join(os.path.dirname(os.path.dirname(os.path.abspath(__file__))), "*")


def data_file(attempt: Attempt) -> str:
    return os.path.join(attempt["folder"], "coverage")


def settings_file(attempt: Attempt) -> str:
    """Holds what pytest-cov's arguments asked for, so that the report follows them too."""
    return os.path.join(attempt["folder"], "pytest-cov.json")


def configure(attempt: Attempt, settings: Json) -> coverage.Coverage:
    import coverage

    measurer = coverage.Coverage(data_file=data_file(attempt), data_suffix=True, branch=True, **settings)
    option: Any = measurer.get_option
    config: Any = measurer.config
    if not (config.source or config.source_pkgs or getattr(config, "source_dirs", None) or config.run_include):
        # coverage.py looks for files that were never imported only in packages, and src/ is none.
        measurer.set_option("run:source", [os.getcwd(), *([os.path.abspath("src")] if os.path.isdir("src") else [])])
    measurer.set_option("run:omit", [*option("run:omit"), AGENT_FILES])
    measurer.set_option("run:dynamic_context", None)
    config.context = None
    if getattr(config, "core", None) == "sysmon" or (hasattr(config, "core") and not config.core):
        config.core = "ctrace"  # sys.monitoring cannot tell tests apart.
    # Under `filterwarnings = error`, a remark of coverage.py's would fail a test.
    quiet = ["no-data-collected", "module-not-imported", "module-not-measured", "couldnt-parse", "no-ctracer"]
    measurer.set_option("run:disable_warnings", [*option("run:disable_warnings"), *quiet, "already-imported"])
    return measurer


class Measurement:
    def __init__(self, attempt: Attempt) -> None:
        self._attempt = attempt
        self._measurer: coverage.Coverage | None = None

    def start(self, settings: Json | None = None) -> None:
        # Child processes that the project's config measures must write beside this one.
        os.environ["COVERAGE_FILE"] = data_file(self._attempt)
        self._measurer = configure(self._attempt, settings or {})
        self._measurer.start()

    def adopt(self, sources: list[object], config_file: str) -> None:
        """Carries on with the sources and config that pytest-cov was given."""
        settings = {"source": None if True in sources else sources, "config_file": config_file}
        with open(settings_file(self._attempt), "w") as file:
            json.dump(settings, file)
        self.stop()
        self.start(settings)

    def switch(self, test: str) -> None:
        """Also saves what was measured so far, so that a crash loses one test's lines only."""
        if self._measurer:
            self._measurer.switch_context(test)

    def stop(self) -> None:
        measurer, self._measurer = self._measurer, None
        if measurer:
            measurer.stop()
            measurer.save()
