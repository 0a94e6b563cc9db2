"""Makes the project look installed: its metadata, entry points and scripts, in a folder beside it."""

from __future__ import annotations

import os
import sys
from pathlib import Path

from ferry_agent.layout import metadata
from ferry_agent.layout.folders import hides_standard_library
from ferry_agent.layout.model import Distribution, absolute

from ferry_archive.unpack import link


def install(distributions: list[Distribution], project: str, site: Path) -> list[str]:
    """Gives the folders to import from. Scripts go to `bin` in `site`."""
    site.mkdir()
    roots = []
    for distribution in distributions:
        roots += [absolute(project, one) for one in distribution["importRoots"]]
        for package, folder in distribution["packageDirs"].items():
            place = site.joinpath(*package.split("."))
            if not place.exists() and os.path.isdir(os.path.join(project, folder)):
                link(str(place), os.path.join(project, folder))
        metadata.write_static(str(site), distribution)
    for info in metadata.dist_infos(str(site)):
        metadata.write_scripts(info, str(site / "bin"), sys.executable)
    return [*(one for one in roots if os.path.isdir(one) and not hides_standard_library(one)), str(site)]
