"""Installs a built wheel for one run, and relates its files to their sources."""

from __future__ import annotations

import filecmp
import os
import re
import shutil
import zipfile
from collections import defaultdict

from ferry_agent.layout.contents import TEST_FILE, TEST_FOLDERS, files_in
from ferry_agent.layout.metadata import write_script
from ferry_agent.layout.model import Distribution, Layout, absolute, normal_name
from ferry_agent.layout.omitted import find_omitted


def install(path: str, site: str, scripts: str, python: str) -> list[str]:
    """Returns the files that went into `site`, but for the metadata."""
    installed = []
    with zipfile.ZipFile(path) as wheel:
        for member in wheel.infolist():
            parts = member.filename.split("/")
            folder = site
            if parts[0].endswith(".data") and len(parts) > 2:
                scheme, parts = parts[1], parts[2:]
                folder = {"purelib": site, "platlib": site, "scripts": scripts}.get(scheme, os.path.dirname(scripts))
            if member.is_dir() or ".." in parts:
                continue
            target = os.path.join(folder, *parts)
            os.makedirs(os.path.dirname(target), exist_ok=True)
            if folder == scripts and (script := re.match(rb"#!python.*\n", content := wheel.read(member))):
                write_script(target, content[script.end() :].decode("utf-8", "replace"), python)
                continue
            with wheel.open(member) as source, open(target, "wb") as file:
                shutil.copyfileobj(source, file)
            if folder == scripts or member.external_attr >> 16 & 0o100:
                os.chmod(target, 0o700)
            if folder == site and not parts[0].endswith(".dist-info"):
                installed.append("/".join(parts))
    return installed


def relate(installed: list[str], distribution: Distribution, root: str, layout: Layout) -> None:
    """Records where the installed files came from and what they lack, and hides their sources from imports."""
    files = list(files_in(root))
    sources = find_sources(installed, distribution, root, files, layout["site"])
    layout["sources"].update(sources)
    rules = layout["rules"]
    # A flat project's folder also holds its tests' helpers. Any other import root holds only what should be installed.
    homes = {folder: "" for folder in distribution["importRoots"] if folder != distribution["dir"]}
    homes.update({folder: name.replace(".", "/") for name, folder in distribution["packageDirs"].items()})
    for name, source in sources.items():
        if ("/" + source).endswith("/" + name):
            top = name.partition("/")[0]
            homes[source[: -len(name)] + top] = top
    namesake = normal_name(distribution.get("name", ""))
    own = f"{distribution['dir']}/{namesake}".lstrip("/")
    if namesake and f"{own}/__init__.py" in files:
        homes.setdefault(own, namesake)
    for top in find_omitted(installed, distribution, root, files, layout["site"]):
        homes.setdefault(f"{distribution['dir']}/{top}".lstrip("/"), top)
    homes.pop(distribution["dir"], None)
    rules["hidden"] += [absolute(root, home) for home in homes]
    shipped, packages = set(sources.values()), {name.rpartition("/")[0] for name in installed}
    for home, place in homes.items():
        inside = [file for file in files if (file + "/").startswith(home + "/")]
        names = {file: (place + file[len(home) :]).lstrip("/") for file in inside}
        suites = {name.rpartition("/")[0] for name in names.values() if TEST_FILE.fullmatch(name.split("/")[-1])}
        for file, name in names.items():
            test = test_part(name, {suite for suite in suites - packages if "/" in suite or not place})
            if test:
                # Tests run from the bundle, also those inside a package that the wheel provides.
                path = absolute(root, file[: len(file) - len(name) + len(test)])
                rules["kept"].append(path)
                if "/" in test:
                    rules["pinned"][re.sub(r"\.py$", "", test).replace("/", ".")] = path
            elif file not in shipped:
                layout["leftOut"][file] = name
    rules["kept"] = sorted(set(rules["kept"]))


def test_part(name: str, suites: set[str]) -> str | None:
    """The outermost folder of tests that holds this file, or the file itself if it is a test."""
    parts = name.split("/")
    for depth, part in enumerate(parts[:-1], 1):
        if part in TEST_FOLDERS or "/".join(parts[:depth]) in suites:
            return "/".join(parts[:depth])
    return name if TEST_FILE.fullmatch(parts[-1]) else None


def find_sources(
    installed: list[str], distribution: Distribution, root: str, files: list[str], site: str
) -> dict[str, str]:
    present, by_name = set(files), defaultdict(list)
    for file in files:
        by_name[file.rpartition("/")[2]].append(file)
    places = [(name.replace(".", "/") + "/", folder) for name, folder in distribution["packageDirs"].items()]
    places = sorted(places, reverse=True) + [("", folder) for folder in distribution["importRoots"]]
    sources = {}
    for name in installed:
        likely = [f"{folder}/{name[len(start) :]}".lstrip("/") for start, folder in places if name.startswith(start)]
        source = next((file for file in likely if file in present), None)
        if source is None:
            # The backend moved it in a way that the packaging files do not show.
            alike = sorted(by_name[name.rpartition("/")[2]], key=lambda file: not file.endswith(name))
            same = (file for file in alike if filecmp.cmp(absolute(root, file), absolute(site, name), shallow=False))
            source = next((file for file in same if file.endswith(name) or os.path.getsize(absolute(root, file))), None)
        if source is not None:
            sources[name] = source
    return sources
