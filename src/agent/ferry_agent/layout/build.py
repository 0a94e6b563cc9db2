"""Builds a distribution's wheel or metadata with its own backend, from a copy, and keeps the result."""

from __future__ import annotations

import contextlib
import glob
import hashlib
import json
import os
import re
import sys
import tempfile
import time
import zipfile
from typing import Callable

from ferry_agent.environment.model import UNCHANGED, Unprepared, WheelsWanted
from ferry_agent.environment.provider import Provider
from ferry_agent.host.files import remove
from ferry_agent.host.records import read_record, write_record
from ferry_agent.job import Json
from ferry_agent.layout.contents import LARGE, copy_file, files_in, fingerprint, is_test_code
from ferry_agent.layout.folders import PACKAGING
from ferry_agent.layout.model import Distribution, absolute

FORMAT = 3
# Written last: a build without it was interrupted.
RECORD = "inputs.json"
HOOKS = os.path.join(os.path.dirname(os.path.abspath(__file__)), "hooks.py")
KEPT_BUILDS = 5
# A run may still be about to read a build that is younger than this.
IN_USE = 3600
# The backends that ask git take these instead.
GIT_VERSION = ("SETUPTOOLS_SCM_PRETEND_VERSION", "POETRY_DYNAMIC_VERSIONING_BYPASS", "PDM_BUILD_SCM_VERSION")
# In place of a fingerprint: the file must be there, with whatever content.
ANY = "any"
# The cause of a failure may lie outside the project, so it is not remembered for good.
RETRY_MINUTES = 10
REMEMBERED = f"\nFerry builds again once the project changes, or {RETRY_MINUTES} minutes after this failure."


class MetadataFailed(Unprepared):
    """The tests can run all the same, so the next run should not wait for the same failure."""


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:20]


class Builder:
    """A build is a folder with `out`, the backend's result, and `generated`, the modules that it added."""

    def __init__(
        self, home: str, root: str, scratch: str, env: dict[str, str], provider: Provider, emit: Callable[[Json], None]
    ) -> None:
        self._builds = os.path.join(home, "builds")
        self._root = root
        self._scratch = scratch
        self._env = env
        self._provider = provider
        self._emit = emit

    def build(self, distribution: Distribution, wheel: bool, essential: bool) -> str:
        """Raises `Unprepared`. Only an `essential` build is worth having Ferry send the backend."""
        folder = absolute(self._root, distribution["dir"])
        if not os.path.isdir(folder):
            raise Unprepared(f"{distribution['dir']} is not in the bundle. Name it in `bundle.include` in ferry.yaml.")
        packaging = [fingerprint(os.path.join(folder, name)) for name in PACKAGING]
        key = digest([FORMAT, distribution, packaging, wheel, sys.executable, sys.version, self._env])
        shelf = os.path.join(self._builds, key)
        # A compiler reads files unseen, so a wheel depends on them all. Metadata depends on what its backend opened.
        everything = self._inputs(list(files_in(self._root))) if wheel else None
        for build in newest_first(shelf):
            record = read_record(os.path.join(build, RECORD))
            if record and self._is_current(record, everything):
                if "failure" in record:
                    raise Unprepared(record["failure"] + REMEMBERED)
                os.utime(build)
                os.utime(shelf)
                return build
        self._emit({"type": "phase", "text": "building the wheel" if wheel else "building the project's metadata"})
        os.makedirs(shelf, exist_ok=True)
        prune(shelf, KEPT_BUILDS - 1)
        staging = tempfile.mkdtemp(dir=shelf)
        closing = os.path.join(staging, RECORD)
        try:
            opened = self._make(distribution, wheel, essential, staging)
            if generates_code(staging):
                everything = everything or self._inputs(list(files_in(self._root)))
            inputs = ignoring_tests(everything, opened, names_in_wheel(staging)) if everything else self._inputs(opened)
            write_record(closing, {"inputs": inputs, "whole": bool(everything)})
        except MetadataFailed as error:
            inputs = ignoring_tests(self._inputs(list(files_in(self._root))), [], set())
            until = time.time() + RETRY_MINUTES * 60
            write_record(closing, {"inputs": inputs, "whole": True, "failure": str(error), "until": until})
            raise
        except BaseException:
            remove(staging)
            raise
        return staging

    def _is_current(self, record: Json, everything: dict[str, str] | None) -> bool:
        inputs = record["inputs"]
        if time.time() > record.get("until", float("inf")):
            return False
        now = everything or self._inputs(list(files_in(self._root) if record["whole"] else inputs))
        return now.keys() == inputs.keys() and all(inputs[file] in (ANY, now[file]) for file in now)

    def _inputs(self, files: list[str]) -> dict[str, str]:
        return {file: fingerprint(absolute(self._root, file)) for file in files}

    def _make(self, distribution: Distribution, wheel: bool, essential: bool, build: str) -> list[str]:
        """Returns the project's files that the backend opened."""
        work = os.path.realpath(tempfile.mkdtemp(dir=self._scratch))
        copy = os.path.join(work, "copy", os.path.basename(self._root))
        before = {file for file in files_in(self._root) if not is_left_by_a_build(file, distribution["dir"])}
        for file in before:
            source = absolute(self._root, file)
            if wheel or os.lstat(source).st_size <= LARGE:
                copy_file(source, absolute(copy, file))
        out = os.path.join(build, "out")
        os.makedirs(out)
        request: Json = {**distribution["backend"], "wheel": wheel, "out": out, "ask": True}
        request["versionFile"] = distribution.get("versionFile", "")
        answer = self._call(distribution, request, essential, work, copy)
        if "wanted" in answer:
            request.update(requires=[*request["requires"], *answer["wanted"]], ask=False)
            answer = self._call(distribution, request, essential, work, copy)
        folders = {file.rpartition("/")[0] for file in before}
        for file in set(files_in(copy)) - before:
            if file.endswith(".py") and file.rpartition("/")[0] in folders:
                copy_file(absolute(copy, file), absolute(os.path.join(build, "generated"), file))
        remove(work)
        inside = [path[len(copy) + 1 :] for path in answer["opened"] if path.startswith(copy + os.sep)]
        return [path.replace(os.sep, "/") for path in inside if "__pycache__" not in path]

    def _call(self, distribution: Distribution, request: Json, essential: bool, work: str, copy: str) -> Json:
        refusal = ""
        try:
            environment = self._provider.provide(request["requires"])
        except Unprepared as error:
            if essential and (request["wheel"] or isinstance(error, WheelsWanted)):
                raise
            environment, refusal = UNCHANGED, str(error)
        exchange = os.path.join(work, "request.json")
        with open(exchange, "w") as file:
            json.dump(request, file)
        version = distribution.get("gitVersion")
        pretence = dict.fromkeys(GIT_VERSION, version) if version else {}
        # A repository that happens to lie around Ferry's folder is not the project's.
        env = {**pretence, **os.environ, **self._env, "GIT_CEILING_DIRECTORIES": work}
        argv = [environment.python, "-B", HOOKS, exchange]
        status, output = self._provider.run(argv, absolute(copy, distribution["dir"]), environment.activate(env))
        with open(exchange, "rb") as reply:
            answer = dict(json.load(reply))
        if status or answer == request:
            reason = refusal or "\n".join(output.replace(copy, self._root).strip().splitlines()[-25:])
            name = distribution.get("name") or distribution["dir"] or "the project"
            what = "wheel" if request["wheel"] else "metadata"
            failure = Unprepared if request["wheel"] or (essential and refusal) else MetadataFailed
            raise failure(f"{request['name']} could not build the {what} of {name}:\n{reason}")
        return answer


def is_left_by_a_build(file: str, folder: str) -> bool:
    """setuptools ships all that it finds in `build/lib`, also a module that has since been deleted or edited."""
    return bool(re.match(rf"{re.escape(folder)}/?build/(lib|(lib|bdist|temp)\.[^/]+)/", file))


def generates_code(build: str) -> bool:
    """Other than a version file. A generator such as protoc reads its inputs unseen, as a compiler does."""
    return any("version" not in file.rpartition("/")[2] for file in files_in(os.path.join(build, "generated")))


def names_in_wheel(build: str) -> set[str]:
    names: set[str] = set()
    for path in glob.glob(os.path.join(glob.escape(build), "out", "*.whl")):
        with zipfile.ZipFile(path) as wheel:
            names.update(name.rpartition("/")[2] for name in wheel.namelist())
    return names


def ignoring_tests(inputs: dict[str, str], opened: list[str], shipped: set[str]) -> dict[str, str]:
    """`shipped` holds base names: a backend that is not Python may have put a test into the wheel unseen."""
    unused = {file for file in inputs.keys() - opened if is_test_code(file) and file.split("/")[-1] not in shipped}
    return {**inputs, **dict.fromkeys(unused, ANY)}


def newest_first(folder: str) -> list[str]:
    try:
        return sorted((item.path for item in os.scandir(folder) if item.is_dir()), key=os.path.getmtime, reverse=True)
    except OSError:
        return []


def prune(folder: str, kept: int) -> None:
    for path in newest_first(folder)[kept:]:
        with contextlib.suppress(OSError):
            if time.time() - os.path.getmtime(path) > IN_USE:
                remove(path)
