"""Writes and reads a distribution's `.dist-info`, and makes its console scripts."""

from __future__ import annotations

import configparser
import csv
import email
import os
import re
import shlex
import sys

from ferry_agent.layout.model import Distribution, normal_name

UNKNOWN_VERSION = "0+unknown"
EXTRA = re.compile(r"""\bextra\s*==\s*["']([^"']*)["']""")


def write(path: str, text: str) -> None:
    os.makedirs(os.path.dirname(path), exist_ok=True)
    with open(path, "w", encoding="utf-8") as file:
        file.write(text)


def write_static(site: str, distribution: Distribution) -> None:
    name, version = distribution.get("name"), distribution.get("version", UNKNOWN_VERSION)
    if not name:
        return
    folder = os.path.join(site, normal_name(re.sub(r"\W", "_", name)) + "-" + re.sub(r"[^\w.+!]", "_", version))
    fields = [("Metadata-Version", "2.1"), ("Name", name), ("Version", version)]
    fields += [("Summary", distribution.get("summary", "")), *(("Requires-Dist", r) for r in distribution["requires"])]
    text = "".join(f"{key}: {' '.join(value.split())}\n" for key, value in fields if value)
    write(os.path.join(folder + ".dist-info", "METADATA"), text)
    groups = [
        f"[{group}]\n" + "".join(f"{key} = {value}\n" for key, value in points.items())
        for group, points in distribution["entryPoints"].items()
    ]
    write(os.path.join(folder + ".dist-info", "entry_points.txt"), "\n".join(groups))


def dist_infos(site: str) -> list[str]:
    return [os.path.join(site, name) for name in sorted(os.listdir(site)) if name.endswith(".dist-info")]


def read_requires(dist_info: str) -> tuple[str, list[str]]:
    """A distribution's normal name, and all that it may require."""
    with open(os.path.join(dist_info, "METADATA"), encoding="utf-8", errors="replace") as file:
        message = email.message_from_file(file)
    return normal_name(message.get("Name", "")), message.get_all("Requires-Dist", [])


def requirements_of(asked: list[str], own: dict[str, list[str]]) -> list[str]:
    """Follows requirements through the project's `own` distributions, which must not come from an index."""
    found, followed, queue = [], set(), list(asked)
    for requirement in queue:
        match = re.match(r"([\w.-]+)\s*(?:\[([^\]]*)\])?", requirement)
        if not match:
            continue
        name = normal_name(match[1])
        if name not in own:
            found.append(without_extra(requirement))
            continue
        for extra in ["", *map(normal_name, re.findall(r"[\w.-]+", match[2] or ""))]:
            if (name, extra) not in followed:
                followed.add((name, extra))
                queue += [one for one in own[name] if extra in map(normal_name, EXTRA.findall(one) or [""])]
    return list(dict.fromkeys(found))


def without_extra(requirement: str) -> str:
    plain = re.sub(rf"\s*(;|\band)\s*{EXTRA.pattern}\s*$", "", requirement)
    return EXTRA.sub('python_version >= "3"', plain)


def entry_points(dist_info: str, *groups: str) -> list[tuple[str, str]]:
    parser = configparser.ConfigParser(delimiters=("=",), interpolation=None, strict=False)
    parser.optionxform = str  # type: ignore[assignment,method-assign]
    parser.read(os.path.join(dist_info, "entry_points.txt"), encoding="utf-8")
    return [point for group in groups if parser.has_section(group) for point in parser.items(group)]


def record_plugins(dist_info: str, roots: list[str]) -> None:
    """pytest rewrites the asserts of a plugin's package only if the distribution lists it among its files."""
    tops = {re.split(r"\W", target)[0] for _, target in entry_points(dist_info, "pytest11")}
    places = [os.path.join(root, top) for root in roots for top in sorted(tops)]
    files = [file for place in places for file in (os.path.join(place, "__init__.py"), place + ".py")]
    if rows := [(file.replace(os.sep, "/"), "", "") for file in files if os.path.isfile(file)]:
        with open(os.path.join(dist_info, "RECORD"), "w", encoding="utf-8", errors="replace", newline="") as record:
            csv.writer(record).writerows(rows)


def write_scripts(dist_info: str, folder: str, python: str) -> None:
    for name, target in entry_points(dist_info, "console_scripts", "gui_scripts"):
        match = re.match(r"([\w.]+)\s*:\s*([\w.]+)", target)
        if match and name == os.path.basename(name):
            module, function = match.groups()
            code = f"import sys\nfrom {module} import {function.partition('.')[0]}\nsys.exit({function}())\n"
            write_script(os.path.join(folder, name), code, python)


def write_script(path: str, code: str, python: str) -> None:
    if sys.platform == "win32":
        write(path + "-script.py", code)
        write(path + ".cmd", f'@"{python}" "%~dpn0-script.py" %*\n')
        return
    plain = len(python) < 120 and shlex.quote(python) == python
    # The kernel takes no long or spaced interpreter path. To Python, the shell's line is a string.
    word = shlex.quote(python).replace("\\", r"""'"\\"'""")
    first = f"#!{python}\n" if plain else f"#!/bin/sh\n'''exec' {word} \"$0\" \"$@\"\n' '''\n"
    write(path, first + code)
    os.chmod(path, 0o700)
