"""Which of the bundle's folders go on the import path."""

from __future__ import annotations

import os
import sys

from ferry_agent.layout.model import absolute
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


def editable_folders(root: str, origin: str | None) -> list[str]:
    """`origin` is the project's own folder, if it is on this machine: an editable install points into it."""
    places = Places(origin) if origin else None
    inside = [places.relative(entry) for entry in sys.path] if places else []
    return [absolute(root, folder) for folder in inside if folder is not None]
