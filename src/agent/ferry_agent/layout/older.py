"""Keeps a copy of the project that is installed on the target from being imported."""

from __future__ import annotations

import csv
import os
from typing import Iterable

from ferry_agent.layout.model import Rules, normal_name


def lines_of(path: str) -> list[str]:
    try:
        with open(path, encoding="utf-8", errors="replace") as file:
            return file.read().splitlines()
    except OSError:
        return []


def hide_older(names: set[str], sites: Iterable[str], rules: Rules) -> None:
    """Coming first on the path is not enough: a module that the project has since deleted would still be found."""
    for site in dict.fromkeys(sites):
        try:
            entries = os.listdir(site)
        except OSError:
            continue
        for entry in entries:
            stem, suffix = os.path.splitext(entry)
            if suffix == ".egg-link" and normal_name(stem) in names:
                rules["dropped"] += lines_of(os.path.join(site, entry))[:1]
            elif suffix in (".dist-info", ".egg-info") and normal_name(stem.partition("-")[0]) in names:
                rules["hidden"].append(os.path.join(site, entry))
                for row in csv.reader(lines_of(os.path.join(site, entry, "RECORD"))):
                    if row:
                        hide_file(site, row[0], rules)


def hide_file(site: str, name: str, rules: Rules) -> None:
    path = os.path.normpath(os.path.join(site, name))
    if name.endswith(".pth"):
        folders = [line for line in lines_of(path) if line.strip() and not line.startswith(("#", "import "))]
        rules["dropped"] += [os.path.normpath(os.path.join(site, folder.rstrip())) for folder in folders]
    elif name.endswith(".py"):
        if "/" not in name:
            rules["hooks"].append(name[:-3])
        rules["hidden"].append(path)
