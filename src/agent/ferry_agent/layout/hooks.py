"""Calls a build backend. It runs as a script in a copy of the project, in the backend's environment."""

from __future__ import annotations

import sys

# Its own folder holds modules whose names a project may use too.
if __name__ == "__main__" and not getattr(sys.flags, "safe_path", False):
    del sys.path[0]

import importlib
import json
import os
import zipfile
from typing import Any


def load(name: str, path: list[str]) -> Any:
    sys.path[:0] = [os.path.abspath(folder) for folder in path]
    module, _, attributes = name.partition(":")
    backend = importlib.import_module(module)
    for attribute in filter(None, attributes.split(".")):
        backend = getattr(backend, attribute)
    return backend


def call(request: dict[str, Any]) -> dict[str, Any]:
    opened: set[str] = set()

    def note(event: str, args: tuple[Any, ...]) -> None:
        if event == "open" and isinstance(args[0], (str, bytes, os.PathLike)):
            opened.add(os.path.abspath(os.fsdecode(args[0])))

    sys.addaudithook(note)
    backend, out = load(request["name"], request["path"]), request["out"]
    if request["ask"] and hasattr(backend, "get_requires_for_build_wheel"):
        wanted = [one for one in backend.get_requires_for_build_wheel() if one not in request["requires"]]
        if wanted:
            return {"wanted": wanted}
    # Most backends write this file only for a whole wheel, and some only into it.
    version_file = request["versionFile"]
    if request["wheel"]:
        backend.build_wheel(out)
    elif not version_file and hasattr(backend, "prepare_metadata_for_build_wheel"):
        backend.prepare_metadata_for_build_wheel(out)
    else:
        with zipfile.ZipFile(os.path.join(out, backend.build_wheel(out))) as wheel:
            wheel.extractall(out, [name for name in wheel.namelist() if name.split("/")[0].endswith(".dist-info")])
            matching = [name for name in wheel.namelist() if f"/{version_file}".endswith(f"/{name}")]
            if matching:
                with open(version_file, "wb") as file:
                    file.write(wheel.read(max(matching, key=len)))
    return {"opened": sorted(opened)}


if __name__ == "__main__":
    with open(sys.argv[1], "rb") as given:
        path, answer = given.name, call(json.load(given))
    with open(path, "w") as reply:
        json.dump(answer, reply)
