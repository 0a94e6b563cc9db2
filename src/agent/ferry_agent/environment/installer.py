"""Runs uv or pip on a layer, with the target's index settings and the project's."""

from __future__ import annotations

import glob
import importlib.util
import os
import pathlib
import re
import shutil
import sys
from typing import Callable, List, Tuple

from ferry_agent.environment.layer import Layer
from ferry_agent.environment.pip_settings import is_on, pip_settings
from ferry_agent.job import Json

Run = Callable[[List[str], str, "dict[str, str]"], Tuple[int, str]]
SOURCE_ARCHIVE = re.compile(r"\bfile:\S+(?<!\.whl)#stamp=")


def find_installer(env: dict[str, str]) -> list[str] | None:
    """uv's path, or the arguments that make a Python run pip."""
    usual = [os.path.dirname(sys.executable), *(os.path.expanduser(f"~/{name}/bin") for name in (".local", ".cargo"))]
    # A version manager's shim exists even for a program that it would refuse to start.
    on_path = [folder for folder in env.get("PATH", "").split(os.pathsep) if os.path.basename(folder) != "shims"]
    uv = shutil.which("uv", path=os.pathsep.join([*on_path, *usual]))
    if uv:
        return [uv]
    if importlib.util.find_spec("pip"):
        return ["-m", "pip"]
    folders = [os.path.join(os.path.dirname(os.__file__), "ensurepip", "_bundled")]
    wheels = [wheel for folder in folders for wheel in glob.glob(os.path.join(glob.escape(folder), "pip-*.whl"))]
    return pip_in(wheels[0]) if wheels else None


def pip_in(wheel: str) -> list[str]:
    start = "import runpy, sys; sys.path.insert(0, sys.argv.pop(1)); runpy.run_module('pip', run_name='__main__')"
    return ["-c", start, wheel]


def as_urls(links: list[str], base: str) -> list[str]:
    """Without folders that do not exist, which uv would refuse."""
    paths = {link: pathlib.Path(base, os.path.expanduser(link)) for link in links if "://" not in link}
    return [
        paths[link].as_uri() if link in paths else link for link in links if link not in paths or paths[link].exists()
    ]


class Installer:
    def __init__(self, command: list[str], layer: Layer, env: dict[str, str], run: Run) -> None:
        self.name = "uv" if len(command) == 1 else "pip"
        self._command = command
        self._layer = layer
        self._env = {name: value for name, value in env.items() if name != "PIP_PYTHON"}
        self._settings = pip_settings(env)
        self._run = run

    def fetch(self, requirements: list[str], constraints: list[str] | None, indexes: Json, patient: bool) -> str | None:
        """Without `constraints` it follows no dependencies. Returns what the installer said, if it failed."""
        flags = self._exactly() if constraints is None else ["-c", self._write("constraints.txt", constraints)]
        lines = []
        if self.name == "uv":
            indexes = self._with_pip_settings(indexes)
            flags += [f"--allow-insecure-host={host}" for host in indexes["trustedHosts"]]
            flags += ["--prerelease=allow"] if indexes.get("pre") else []
        else:
            flags += [f"--trusted-host={host}" for host in indexes["trustedHosts"]]
            flags += ["--pre"] if indexes.get("pre") else []
            flags += [] if patient or "retries" in self._settings else ["--retries=1"]
            # pip keeps what it built from a source archive by the archive's name, whatever that holds now.
            flags += ["--no-cache-dir"] if any(map(SOURCE_ARCHIVE.search, requirements)) else []
        # In a file, where other users' `ps` shows no password.
        if indexes.get("noIndex"):
            lines.append("--no-index")
        else:
            lines += [f"--index-url {indexes['url']}"] if indexes.get("url") else []
            lines += [f"--extra-index-url {url}" for url in indexes["extraUrls"]]
        lines += [f"--find-links {link}" for link in indexes["findLinks"]]
        return self._install(flags, [*lines, *requirements])

    def unpack(self, wheels: list[str]) -> str | None:
        self._env = {name: value for name, value in self._env.items() if not name.endswith("_FIND_LINKS")}
        return self._install([*self._exactly(), "--no-index"], [pathlib.Path(wheel).as_uri() for wheel in wheels])

    def _exactly(self) -> list[str]:
        """pip sees the target's packages, and would take one of the same version for the file that it is given."""
        return ["--no-deps", *(["--force-reinstall"] if self.name == "pip" else [])]

    def _with_pip_settings(self, indexes: Json) -> Json:
        """uv's own settings still come first."""
        settings = self._settings
        for name, variable in (("cert", "SSL_CERT_FILE"), ("client-cert", "SSL_CLIENT_CERT"), ("proxy", "ALL_PROXY")):
            if name in settings:
                self._env.setdefault(variable, settings[name])
        merged = {
            "url": indexes.get("url") or settings.get("index-url"),
            "extraUrls": indexes["extraUrls"] + settings.get("extra-index-url", "").split(),
            "findLinks": indexes["findLinks"] + as_urls(settings.get("find-links", "").split(), os.getcwd()),
            "trustedHosts": indexes["trustedHosts"] + settings.get("trusted-host", "").split(),
            "noIndex": indexes.get("noIndex") or is_on(settings, "no-index"),
            "pre": indexes.get("pre") or is_on(settings, "pre"),
        }
        if merged["extraUrls"]:
            # These were written for pip, which looks in every index.
            self._env.setdefault("UV_INDEX_STRATEGY", "unsafe-first-match")
        return merged

    def _install(self, flags: list[str], lines: list[str]) -> str | None:
        layer = self._layer
        if self.name == "uv":
            argv = [*self._command, "pip", "install", "--python", layer.python, "--color=never"]
        else:
            argv = [layer.python, *self._command, "install", "--no-user", "--no-input", "--disable-pip-version-check"]
            # The user's settings must not send the packages elsewhere.
            inside = {"target": "", "prefix": layer.folder, "root": os.sep}
            argv += [f"--{name}={value}" for name, value in inside.items() if name in self._settings]
        listed = self._write("requirements.txt", lines)
        try:
            status, output = self._run([*argv, *flags, "-r", listed], layer.folder, self._env)
        finally:
            os.remove(os.path.join(layer.folder, listed))
        return (output.strip() or f"It ended with status {status}.") if status else None

    def _write(self, name: str, lines: list[str]) -> str:
        with open(os.path.join(self._layer.folder, name), "w", encoding="utf-8") as file:
            file.write("\n".join(["# coding: utf-8", *lines, ""]))
        return name
