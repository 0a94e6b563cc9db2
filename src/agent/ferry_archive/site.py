"""Makes the project look installed: its metadata, entry points and scripts, in a folder beside it."""

from __future__ import annotations

import os
import pkgutil
import re
import shlex
import sys
from pathlib import Path
from typing import Any

from ferry_archive.unpack import link


def hides_standard_library(folder: str) -> bool:
    """PYTHONPATH comes before the standard library, which an installed package never does."""
    standard = {module.name for module in pkgutil.iter_modules([os.path.dirname(os.__file__)])} - {"test"}
    return any(module.name in standard for module in pkgutil.iter_modules([folder]))


def write_metadata(site: Path, distribution: dict[str, Any]) -> None:
    name, version = distribution["name"], distribution["version"]
    folder = site / (re.sub(r"\W+", "_", name) + "-" + re.sub(r"[^\w.+!]", "_", version) + ".dist-info")
    folder.mkdir()
    (folder / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n", encoding="utf-8")
    lines = []
    for group, points in distribution["entryPoints"].items():
        lines += [f"[{group}]\n", *(f"{key} = {value}\n" for key, value in points.items())]
    (folder / "entry_points.txt").write_text("".join(lines), encoding="utf-8")


def write_script(folder: Path, name: str, point: str) -> None:
    match = re.match(r"\s*([\w.]+)\s*:\s*([\w.]+)", point)
    if not match or not re.fullmatch(r"\w[\w.-]*", name):
        return
    folder.mkdir(exist_ok=True)
    code = (
        f"import sys; sys.argv[0] = {name!r}; from {match[1]} import {match[2].split('.')[0]}; sys.exit({match[2]}())"
    )
    if os.name == "nt":
        (folder / f"{name}.cmd").write_text(f'@"{sys.executable}" -c "{code}" %*\n')
    else:
        (folder / name).write_text(f'#!/bin/sh\nexec {shlex.join([sys.executable, "-c", code])} "$@"\n')
        (folder / name).chmod(0o755)


def install(distributions: list[dict[str, Any]], project: str, site: Path) -> list[str]:
    """Gives the folders to import from. Scripts go to `bin` in `site`."""
    site.mkdir()
    roots = []
    for distribution in distributions:
        roots += [os.path.normpath(os.path.join(project, one)) for one in distribution["importRoots"]]
        for package, folder in distribution["packageDirs"].items():
            place = site.joinpath(*package.split("."))
            if not place.exists() and os.path.isdir(os.path.join(project, folder)):
                link(str(place), os.path.join(project, folder))
        if distribution.get("name") and distribution.get("version"):
            write_metadata(site, distribution)
        for name, point in distribution["entryPoints"].get("console_scripts", {}).items():
            write_script(site / "bin", name, point)
    return [*(one for one in roots if os.path.isdir(one) and not hides_standard_library(one)), str(site)]
