"""Finds or makes an environment that meets a list of requirements."""

from __future__ import annotations

import contextlib
import os
import pathlib
import re
import sys
import threading
from typing import TYPE_CHECKING, Callable

from ferry_agent.environment.model import UNCHANGED, Environment, Stopped, Unprepared, redact
from ferry_agent.environment.shelf import Shelf, key_of
from ferry_agent.host.files import Lock, remove
from ferry_agent.host.process import AGENT_FOLDER, Process
from ferry_agent.job import Install, Json
from ferry_agent.layout.model import absolute

if TYPE_CHECKING:
    from ferry_agent.environment.inventory import Distribution
    from ferry_agent.environment.needs import Needs

STEP = re.compile(r"^ *(Collecting|Downloading|Building wheel for|Building) ([A-Za-z][\w.-]*)(?=[\s=<>!~\[])", re.M)
NO_INDEXES: Json = {"extraUrls": [], "findLinks": [], "trustedHosts": []}


def stamp(path: str) -> int | None:
    try:
        return os.stat(path).st_mtime_ns
    except OSError:
        return None


def archive_requirement(archive: Json, root: str) -> str:
    """Its stamp makes a rebuilt archive another requirement."""
    path, name, marker = absolute(root, archive["path"]), archive["name"], archive.get("marker", "")
    if not os.path.exists(path):
        from ferry_agent.environment.requirement import Requirement

        if Requirement(name, marker=marker).applies():
            advice = "Name it in `bundle.include` in ferry.yaml."
            raise Unprepared(f"The project depends on {archive['path']}, which is not in the bundle. {advice}")
    url = f"{pathlib.Path(path).as_uri()}#stamp={stamp(path)}"
    named = f"{name}[{','.join(archive['extras'])}] @ {url}" if name else url
    return f"{named} ; {marker}" if marker else named


class Provider:
    """What it hands out is safe from pruning until it is closed."""

    def __init__(
        self,
        home: str,
        install: Install | None,
        env: dict[str, str],
        emit: Callable[[Json], None],
        stop: threading.Event,
        root: str,
    ) -> None:
        self._home = home
        self._install = install
        self._env = {**os.environ, **env}
        self._emit = emit
        self._stop = stop
        self._root = root
        self._shelves: list[Shelf] = []
        given = [os.path.abspath(entry) for entry in self._env.get("PYTHONPATH", "").split(os.pathsep) if entry]
        self._python_path = [entry for entry in given if not (entry + os.sep).startswith(home + os.sep)]
        self._folders = [entry for entry in dict.fromkeys(self._python_path + sys.path) if entry != AGENT_FOLDER]

    def provide(self, requirements: list[str], pinned: bool = False) -> Environment:
        """`pinned` adds the project's constraints and archives. Raises `Unprepared` or `Stopped`."""
        install = self._install
        constraints = install["constraints"] if install and pinned else []
        if install and pinned:
            requirements = [*requirements, *(archive_requirement(one, self._root) for one in install["archives"])]
        if not requirements:
            return UNCHANGED
        settings = [install["provided"], install["indexes"]] if install else []
        request = key_of(sys.executable, sys.version, self._folders, sorted(requirements), constraints, settings)
        # Installing or removing a package changes its site folder's stamp.
        stamps = [stamp(folder) for folder in self._folders]
        memo = self._hold("envs", request)
        verdict = memo.read()
        environment = self._reuse(verdict["layer"]) if verdict and verdict["stamps"] == stamps else None
        if not verdict or not environment:
            layer, environment, notes = self._work_out(request, requirements, constraints)
            verdict = {"stamps": stamps, "layer": layer, "notes": notes}
            memo.write(verdict)
        for note in verdict["notes"]:
            self._emit({"type": "problem", "message": note, "fatal": False})
        return environment

    def run(self, argv: list[str], cwd: str, env: dict[str, str]) -> tuple[int, str]:
        """A command's status and the end of its output. Raises `Stopped`."""
        process = Process(argv, cwd, env, sys.maxsize)
        try:
            while (status := process.wait(0.05)) is None:
                if self._stop.is_set():
                    raise Stopped
                for verb, name in STEP.findall(process.take_output())[-1:]:
                    self._emit({"type": "phase", "text": f"installing: {verb.lower()} {name}"})
        except BaseException:
            process.stop()
            raise
        return status, process.tail

    def close(self) -> None:
        while self._shelves:
            self._shelves.pop().release()

    def _hold(self, kind: str, key: str) -> Shelf:
        self._shelves.append(Shelf(os.path.join(self._home, kind, key)))
        return self._shelves[-1]

    def _reuse(self, layer: str | None) -> Environment | None:
        if layer is None:
            return UNCHANGED
        record = self._hold("envs", layer).read()
        return Environment(*record["environment"]) if record and os.path.exists(record["environment"][0]) else None

    def _work_out(
        self, request: str, requirements: list[str], constraints: list[str]
    ) -> tuple[str | None, Environment, list[str]]:
        # An unchanged run does not pay for these imports.
        from ferry_agent.environment.inventory import find_provided, installed
        from ferry_agent.environment.needs import Needs, candidates_in, sparing_the_runner, survey, without_old_pytest
        from ferry_agent.environment.requirement import parse_requirement

        present = installed(self._folders)
        provided = find_provided(self._folders, present, self._install["provided"] if self._install else [])
        try:
            asked, limits = ([r for r in map(parse_requirement, x) if r.applies()] for x in (requirements, constraints))
        except ValueError as error:
            raise Unprepared(f"{error}. Correct the requirement.") from None
        needs, notes = without_old_pytest(Needs(asked, limits, provided))
        needs = sparing_the_runner(needs, present)
        found = survey(needs, lambda one: candidates_in(present, one))
        layer, environment = None, UNCHANGED
        if found.lacking:
            layer = key_of(request, sorted((one.name, one.version) for one in present.values()), provided)
            names = [one.name or redact(one.url) for one in found.lacking]
            environment = self._reuse(layer) or self._build(layer, needs, present, names)
            have = {**present, **installed(environment.sites)}
            found = survey(needs, lambda one: candidates_in(have, one))
        return layer, environment, list(map(redact, notes + found.notes))

    def _build(self, key: str, needs: Needs, present: dict[str, Distribution], names: list[str]) -> Environment:
        from ferry_agent.environment.filling import Filling
        from ferry_agent.environment.installer import as_urls
        from ferry_agent.environment.layer import Layer

        shelf = self._hold("envs", key)
        indexes = self._install["indexes"] if self._install else NO_INDEXES
        urls = sorted(one.url for one in needs.requirements + needs.constraints if one.url)

        def open_house(platform: Json) -> tuple[str, str]:
            house = key_of(platform, indexes, urls)
            return house, self._hold("wheels", house).folder

        with contextlib.ExitStack() as stack:
            stack.callback(self._wait_for_turn(shelf).release)
            finished = self._reuse(key)
            if finished:
                return finished
            more = f" and {len(names) - 5} more" if len(names) > 5 else ""
            self._emit({"type": "phase", "text": f"installing {', '.join(names[:5])}{more}"})
            for name in os.listdir(shelf.folder):
                if name.startswith("env-"):
                    with contextlib.suppress(OSError):
                        remove(os.path.join(shelf.folder, name))
            # A folder for each try, since the installer of a killed agent may still be writing to the last one.
            folder = os.path.join(shelf.folder, f"env-{os.urandom(3).hex()}")
            try:
                layer = Layer(folder)
                env = {**self._env, "PYTHONPATH": os.pathsep.join(self._python_path)}
                Filling(layer, needs, present, env, self.run).fill(
                    self._install["wheels"] if self._install else "auto",
                    {**indexes, "findLinks": as_urls(indexes["findLinks"], self._root)},
                    open_house,
                )
                environment = layer.finish(present, self._python_path)
            except BaseException:
                remove(folder)
                raise
            shelf.write({"environment": environment})
        self._emit({"type": "phase", "text": "collecting"})
        return environment

    def _wait_for_turn(self, shelf: Shelf) -> Lock:
        path = os.path.join(shelf.folder, "installing")
        lock = Lock.take(path)
        if not lock:
            self._emit({"type": "phase", "text": "waiting for another run's install"})
        while not lock:
            if self._stop.wait(0.2):
                raise Stopped
            lock = Lock.take(path)
        return lock
