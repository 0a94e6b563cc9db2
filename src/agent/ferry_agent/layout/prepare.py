"""Turns the project's distributions into a layout for one run."""

from __future__ import annotations

import glob
import marshal
import os
import shutil
import sys
from typing import Callable

from ferry_agent.environment.model import Environment, Unprepared, WheelsWanted
from ferry_agent.environment.provider import Provider
from ferry_agent.job import Attempt, Json
from ferry_agent.layout import metadata, startup, wheel
from ferry_agent.layout.build import Builder
from ferry_agent.layout.contents import copy_file, files_in
from ferry_agent.layout.folders import editable_folders, hides_standard_library, src_layout
from ferry_agent.layout.model import Distribution, Layout, LayoutRequest, Rules, absolute, normal_name
from ferry_agent.layout.older import hide_older

NOTHING_TO_BUILD = (
    "`bundle.mode` is `wheel`, but no pyproject.toml, setup.cfg or setup.py describes a package to build. "
    "Add one, or set the mode to `source`."
)


class Preparation:
    """`requirements` comes before the tests' environment is made, and `layout` after."""

    def __init__(self, home: str, attempt: Attempt, provider: Provider, emit: Callable[[Json], None]) -> None:
        self._job, self._root, self._bundled = attempt["job"], attempt["root"], attempt["bundled"]
        self._request = self._job.get("layout") or LayoutRequest(mode="source", distributions=[])
        self._wheels = self._bundled and self._request["mode"] == "wheel"
        self._folder = os.path.join(attempt["folder"], "project")
        self._builder = Builder(home, self._root, attempt["folder"], self._job["env"], provider, emit)
        self._emit = emit
        self._unbuilt = {one["dir"]: one["extras"] for one in self._request.get("unbuilt", [])}
        self._builds: dict[str, str | None] = {}

    def requirements(self) -> list[str]:
        """The dependencies that only built metadata knows."""
        if not self._unbuilt:
            return []
        distributions = self._request["distributions"]
        own: dict[str, list[str]] = {normal_name(one["name"]): [] for one in distributions if "name" in one}
        asked = []
        for distribution in distributions:
            if distribution["dir"] in self._unbuilt:
                for folder in self._built_metadata(distribution):
                    name, requires = metadata.read_requires(folder)
                    own[name] = requires
                    asked.append(f"{name}[{','.join(self._unbuilt[distribution['dir']])}]")
        return metadata.requirements_of(asked, own)

    def layout(self, environment: Environment) -> Layout | None:
        """None outside a bundle: the user's own folder is imported as plain pytest would."""
        if not self._bundled:
            return None
        distributions = self._request["distributions"]
        if self._wheels and not distributions:
            raise Unprepared(NOTHING_TO_BUILD)
        site, scripts = os.path.join(self._folder, "site-packages"), os.path.join(self._folder, "bin")
        os.makedirs(site)
        roots = [absolute(self._root, folder) for one in distributions for folder in one["importRoots"]]
        rules = Rules(late=[], dropped=[], hooks=[], hidden=[], kept=[], pinned={})
        layout = Layout(paths=[], scripts=[], rules=rules, site=site, sources={}, leftOut={}, importRoots=roots)
        for distribution in distributions:
            if self._wheels:
                self._install(distribution, layout, scripts, environment.python)
            else:
                self._describe(distribution, layout)
        folders = editable_folders(self._root, self._job.get("origin"))
        if self._wheels:
            folders = [folder for folder in folders if folder not in roots]
        else:
            folders += roots or src_layout(absolute(self._root, self._job["cwd"])) + src_layout(self._root)
        for folder in filter(os.path.isdir, dict.fromkeys(folders)):
            (rules["late"] if hides_standard_library(folder) else layout["paths"]).append(folder)
        infos = metadata.dist_infos(site)
        for folder in infos:
            metadata.write_scripts(folder, scripts, environment.python)
            if not self._wheels:
                metadata.record_plugins(folder, roots)
        layout["scripts"] = [scripts] if os.path.isdir(scripts) else []
        names = {normal_name(os.path.basename(folder).partition("-")[0]) for folder in infos}
        given = self._job["env"].get("PYTHONPATH", "").split(os.pathsep)
        # The roots may hold an `.egg-info` that was committed.
        hide_older(names, [*roots, *filter(os.path.isabs, given), *environment.sites, *sys.path], rules)
        if any(rules.values()):
            shutil.copy(startup.__file__, os.path.join(site, "sitecustomize.py"))
            with open(os.path.join(site, startup.RULES_FILE), "wb") as file:
                marshal.dump(dict(rules), file, 2)
        if os.listdir(site):
            layout["paths"].insert(0, site)
        return layout

    def _install(self, distribution: Distribution, layout: Layout, scripts: str, python: str) -> None:
        build = self._builder.build(distribution, wheel=True, essential=True)
        for path in glob.glob(os.path.join(glob.escape(build), "out", "*.whl")):
            wheel.relate(wheel.install(path, layout["site"], scripts, python), distribution, self._root, layout)

    def _describe(self, distribution: Distribution, layout: Layout) -> None:
        for name, folder in distribution["packageDirs"].items():
            if os.path.isdir(absolute(self._root, folder)):
                layout["rules"]["pinned"][name] = absolute(self._root, folder)
        built = self._built_metadata(distribution) if distribution["dynamic"] else []
        if not built:
            metadata.write_static(layout["site"], distribution)
            return
        shutil.copytree(built[0], os.path.join(layout["site"], os.path.basename(built[0])), dirs_exist_ok=True)
        # Such as the `_version.py` that git ignores. The next run's sweep takes it out of the bundle again.
        generated = os.path.join(os.path.dirname(os.path.dirname(built[0])), "generated")
        for file in files_in(generated):
            if not os.path.lexists(absolute(self._root, file)):
                copy_file(absolute(generated, file), absolute(self._root, file))

    def _built_metadata(self, distribution: Distribution) -> list[str]:
        """Empty when the build failed, which does not keep the tests from running."""
        folder = distribution["dir"]
        if folder not in self._builds:
            essential = folder in self._unbuilt
            try:
                self._builds[folder] = self._builder.build(distribution, wheel=False, essential=essential)
            except WheelsWanted:
                raise
            except Unprepared as error:
                self._builds[folder] = None
                lack = "dependencies, version and entry points" if essential else "version and entry points"
                message = f"The tests run, but the project's {lack} may be missing. {error}"
                self._emit({"type": "problem", "message": message, "fatal": False})
        build = self._builds[folder]
        return metadata.dist_infos(os.path.join(build, "out")) if build else []
