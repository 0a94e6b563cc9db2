"""Runs coverage.py under the project's own coverage config."""

from __future__ import annotations

import copy
import json
import os
import sys
from typing import TYPE_CHECKING, Any

from ferry_agent.job import Attempt, Json
from ferry_agent.session.coverage_paths import add_sources, pattern_for
from ferry_agent.session.coverage_wheel import installed_modules, measure_installed

if TYPE_CHECKING:
    import coverage

AGENT_FILES = os.path.join(pattern_for(os.path.dirname(os.path.dirname(os.path.abspath(__file__)))), "*")

# Under `patch = subprocess`, coverage.py hands its config to child processes here.
CHILD_CONFIG = "COVERAGE_PROCESS_CONFIG"


def data_file(attempt: Attempt) -> str:
    return os.path.join(attempt["folder"], "coverage")


def settings_file(attempt: Attempt) -> str:
    """Holds what pytest-cov's arguments asked for, so that the report follows them too."""
    return os.path.join(attempt["folder"], "pytest-cov.json")


def names_sources(measurer: coverage.Coverage) -> bool:
    config: Any = measurer.config
    return bool(config.source or config.source_pkgs or getattr(config, "source_dirs", None) or config.run_include)


def configure(path: str, settings: Json) -> coverage.Coverage:
    """The project's config, but for where the data goes and what Ferry needs to tell tests apart."""
    import coverage

    measurer = coverage.Coverage(data_file=path, data_suffix=True, branch=True, **settings)
    option: Any = measurer.get_option
    config: Any = measurer.config
    measurer.set_option("run:omit", [*(option("run:omit") or ()), AGENT_FILES])  # None before coverage.py 7.
    measurer.set_option("run:dynamic_context", None)
    config.context = config.report_contexts = None
    if getattr(config, "core", None) == "sysmon" or (hasattr(config, "core") and not config.core):
        config.core = "ctrace"  # sys.monitoring cannot tell tests apart.
    elif not hasattr(config, "core") and os.environ.get("COVERAGE_CORE") == "sysmon":
        del os.environ["COVERAGE_CORE"]  # Older versions have only this variable, and read it as they start.
    # Under `filterwarnings = error`, a remark of coverage.py's would fail a test.
    quiet = ["no-data-collected", "module-not-imported", "module-not-measured", "couldnt-parse", "no-ctracer"]
    measurer.set_option("run:disable_warnings", [*option("run:disable_warnings"), *quiet, "already-imported"])
    return measurer


class Measurement:
    def __init__(self, attempt: Attempt) -> None:
        self._attempt = attempt
        self._measurer: coverage.Coverage | None = None
        self._saved = False

    def usual_settings(self) -> Json:
        """coverage.py follows Bazel's runfiles to the real files, where no `source` folder would match them."""
        runfiles = self._attempt["job"].get("runfiles")
        folders = [self._attempt["root"], *runfiles["aliases"]] if runfiles else []
        patterns = [os.path.join(pattern_for(folder), "*") for folder in folders]
        return {"source": [], "include": patterns} if patterns else {}

    def start(self, settings: Json | None = None) -> None:
        import coverage

        # Child processes that the project's config measures must write beside this one.
        os.environ["COVERAGE_FILE"] = data_file(self._attempt)
        # As under `coverage run`, the config may name a plugin or a package that the project holds.
        sys.path.insert(0, os.getcwd())
        try:
            self._measurer = configure(data_file(self._attempt), settings or self.usual_settings())
            if not names_sources(self._measurer):
                add_sources(self._measurer.config, [os.getcwd()])
            measure_installed(self._measurer, installed_modules(self._attempt))
            self._measurer.start()
        except coverage.CoverageException as error:
            sys.exit(f"coverage.py refused the project's coverage config: {error}")
        finally:
            sys.path.remove(os.getcwd())

    def adopt(self, sources: list[object], config_file: str) -> None:
        """Starts afresh with the sources and config that pytest-cov was given."""
        settings = {"source": None if True in sources else sources, "config_file": config_file}
        settings.update(self.usual_settings())
        with open(settings_file(self._attempt), "w") as file:
            json.dump(settings, file)
        if self._measurer:
            self._measurer.stop()
            self._measurer.get_data().erase()
        self.start(settings)

    def switch(self, test: str) -> None:
        """Also saves what was measured so far, so that a crash loses one test's lines only."""
        if not self._measurer:
            return
        if not self._saved:
            # Only a full save lists the files that were never imported, and a crash would skip the last one.
            self._saved = True
            self._measurer.save()
        self._measurer.switch_context(test)
        config: Any = self._measurer.config
        if CHILD_CONFIG in os.environ and "subprocess" in getattr(config, "patch", ()):
            inherited = copy.copy(config)
            inherited.context = test or None
            os.environ[CHILD_CONFIG] = inherited.serialize()

    def stop(self) -> None:
        measurer, self._measurer = self._measurer, None
        if measurer:
            measurer.stop()
            measurer.save()
