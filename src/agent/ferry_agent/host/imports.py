"""Makes tests import the bundle's code, not a copy of the project that is installed on the target."""

from __future__ import annotations

import os
import sys

from ferry_agent.job import Job
from ferry_agent.places import Places

PACKAGING = ("pyproject.toml", "setup.py", "setup.cfg")


def src_layout(folder: str) -> list[str]:
    source = os.path.join(folder, "src")
    packaged = any(os.path.isfile(os.path.join(folder, name)) for name in PACKAGING)
    return [source] if packaged and not os.path.exists(os.path.join(source, "__init__.py")) else []


def hides_standard_library(folder: str) -> bool:
    """PYTHONPATH comes before the standard library, which an installed package never does."""

    def modules(place: str) -> set[str]:
        names = os.listdir(place)
        packages = {name for name in names if os.path.isfile(os.path.join(place, name, "__init__.py"))}
        return packages | {name[:-3] for name in names if name.endswith(".py")}

    return bool((modules(folder) - {"test"}) & modules(os.path.dirname(os.__file__)))


def prefer_bundle(job: Job, root: str, origin: str | None) -> None:
    """`origin` is the project's own folder, if it is on this machine: an editable install points into it."""
    places = Places(origin) if origin else None
    editable = [places.relative(entry) for entry in sys.path] if places else []
    folders = [os.path.join(root, *folder.split("/")) for folder in editable if folder is not None]
    folders += src_layout(os.path.join(root, *job["cwd"].split("/"))) + src_layout(root)
    usable = [one for one in dict.fromkeys(folders) if os.path.isdir(one) and not hides_standard_library(one)]
    if usable:
        given = job["env"].get("PYTHONPATH", os.environ.get("PYTHONPATH"))
        job["env"]["PYTHONPATH"] = os.pathsep.join([*usable, given] if given else usable)
