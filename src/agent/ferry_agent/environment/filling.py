"""Fills a new layer: from the target's indexes if it can, else from wheels that Ferry sends."""

from __future__ import annotations

import re
import sys
from typing import Callable
from urllib.parse import urlparse
from urllib.request import url2pathname

from ferry_agent.environment.installer import Installer, Run, find_installer, pip_in
from ferry_agent.environment.inventory import Distribution, installed
from ferry_agent.environment.layer import Layer
from ferry_agent.environment.model import Unprepared, WheelsWanted, redact
from ferry_agent.environment.needs import Needs, candidates_in, survey
from ferry_agent.environment.requirement import Requirement, normal
from ferry_agent.environment.versions import parse_version
from ferry_agent.environment.wheelhouse import describe_platform, read_wheels, wheels_in
from ferry_agent.job import Json

OUT_OF_REACH = re.compile(
    r"Retrying \(Retry|from versions: none|Could not fetch URL|Failed to (fetch|download)(?! and build)"
    r"|Failed to connect|error sending request|network was disabled|index lookups were disabled"
    r"|Could not resolve host|not found in the (package registry|provided package locations|cache)",
    re.I,
)
FULL = re.compile(r"No space left on device|Disk quota exceeded")


def mentions(text: str, name: str) -> bool:
    return bool(re.search(rf"(?<![\w-]){re.escape(name)}(?![\w])", normal(text)))


class Filling:
    def __init__(
        self, layer: Layer, needs: Needs, present: dict[str, Distribution], env: dict[str, str], run: Run
    ) -> None:
        self._layer = layer
        self._needs = needs
        self._present = present
        self._env = env
        self._run = run
        self._command = find_installer(env)

    def fill(self, wheels: str, indexes: Json, open_house: Callable[[Json], tuple[str, str]]) -> None:
        """`open_house` gives the name and folder of the sent wheels for a platform."""
        reason = ""
        if wheels != "local" and self._command:
            installer = Installer(self._command, self._layer, self._env, self._run)
            said = self._fetch(installer, indexes, wheels == "target")
            if said is None:
                return
            reason = self._explain(installer, said)
            if wheels == "target" or FULL.search(said) or not OUT_OF_REACH.search(" ".join(said.split())):
                raise Unprepared(reason)
        elif wheels != "local":
            reason = (
                f"{sys.executable} has neither uv, pip nor ensurepip to install with. Install uv or pip there "
                "(on Debian, python3-pip), or set the target's `wheels` to `local`."
            )
            if wheels == "target":
                raise Unprepared(reason)
        self._unpack_sent(reason, open_house)

    def lacking(self) -> list[Requirement]:
        have = {**self._present, **installed([self._layer.site])}
        return survey(self._needs, lambda asked: candidates_in(have, asked)).lacking

    def _fetch(self, installer: Installer, indexes: Json, patient: bool) -> str | None:
        requirements, constraints, provided = self._needs
        if all(map(parse_version, provided.values())):
            fixed = {name: Distribution(name, version, [], [], "") for name, version in provided.items()}
            limits = [str(one._replace(extras=())) for one in constraints if one.name not in provided]
            limits += [f"{name}=={version}" for name, version in provided.items()]
            urls = [one for one in self.lacking() if one.url]
            with self._layer.showing({**self._present, **fixed}.values()):
                asked = [str(one) for one in requirements if one.name not in provided]
                said = installer.fetch(asked, limits, indexes, patient)
            if said is None:
                skipped = self._passed_over(urls)
                return installer.fetch(list(map(str, skipped)), None, indexes, patient) if skipped else None
            if not any(mentions(said, name) for name in provided):
                return said
        # No resolver can be told to put up with what the runtime provides, so this goes one level at a time.
        tried: set[Requirement] = set()
        while lacking := [one for one in self.lacking() if one not in tried]:
            tried.update(lacking)
            said = installer.fetch(list(map(str, lacking)), None, indexes, patient)
            if said is not None:
                return said
        return None

    def _passed_over(self, urls: list[Requirement]) -> list[Requirement]:
        """pip does not install from a URL when the target has a package of the same name and version."""
        placed = {name for name, one in installed([self._layer.site]).items() if one.url}
        strays = placed - {one.name for one in urls}
        nameless = [one for one in urls if not one.name]
        named = [one for one in urls if one.name and one.name not in placed]
        return named + (nameless if len(strays) < len(nameless) else [])

    def _unpack_sent(self, reason: str, open_house: Callable[[Json], tuple[str, str]]) -> None:
        platform = describe_platform()
        house, folder = open_house(platform)
        sent = wheels_in(folder)

        def candidates(asked: Requirement) -> list[Distribution]:
            own = candidates_in(self._present, asked)
            bundled = read_wheels([url2pathname(urlparse(asked.url).path)]) if asked.url.startswith("file:") else []
            # A house holds the wheels of one set of URLs.
            return own + [one._replace(url=asked.url) for one in bundled or sent if one.name == asked.name]

        chosen, lacking, _ = survey(self._needs, candidates)
        command = self._command or next((pip_in(one.place) for one in sent if one.name == "pip"), None)
        if lacking or not command:
            wanted = [*map(str, lacking), *([] if command else ["pip"])]
            reason = reason or redact(f"The target lacks {', '.join(wanted)}.")
            raise WheelsWanted(reason, {"house": house, "requirements": wanted, **platform})
        installer = Installer(command, self._layer, self._env, self._run)
        said = installer.unpack([one.place for one in chosen if one.place.endswith(".whl")])
        if said is not None:
            raise Unprepared(self._explain(installer, said))

    def _explain(self, installer: Installer, said: str) -> str:
        lines = [line for line in said.splitlines() if not re.match(r"Requirement already|Using Python|\s*$", line)]
        errors = "\n".join(
            line for line in lines if not re.match(r"\s*(Collecting|Downloading|Using|Processing)", line)
        )
        lacking = self.lacking()
        blamed = [one for one in lacking if mentions(errors, one.name)] or lacking
        advice = "Correct the requirement, or list what to install under the target's `install` in ferry.yaml."
        if FULL.search(said):
            advice = "The disk is full. Make room there, or point the target's `dir` at a larger disk."
        words = "\n".join(lines[-30:])
        return redact(f"Could not install {', '.join(map(str, blamed))}. {installer.name} said:\n{words}\n{advice}")
