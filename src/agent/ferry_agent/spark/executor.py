"""Makes a UDF's code importable in an executor's Python worker. It stands alone: its text travels with the UDF."""

from __future__ import annotations

import contextlib
import importlib.util
import io
import os
import pickle
import shutil
import sys
import tempfile
import time
import zipfile
from importlib.machinery import ModuleSpec
from typing import Any, Tuple, TypedDict

# A zip's hash and its bytes.
Archive = Tuple[str, bytes]
KEEP_SECONDS = 24 * 60 * 60


class Shipment(TypedDict):
    # The project's folders on the import path, before and after the standard library: an archive, and a path in it.
    early: list[tuple[Archive, str]]
    late: list[tuple[Archive, str]]
    # The project's top-level names.
    modules: list[str]
    # Ferry's site folders on the driver, and the packages from each.
    sites: list[str]
    packages: list[tuple[str, Archive]]


def is_below(path: str, folder: str) -> bool:
    return (path + os.sep).startswith(folder + os.sep)


class InMemory:
    """Imports pure Python from an archive, where a worker can write nowhere."""

    def __init__(self, folder: str, content: bytes) -> None:
        self.folder, self._archive = folder, zipfile.ZipFile(io.BytesIO(content))

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        files = self._archive.namelist()
        for entry in (entry for entry in (sys.path if path is None else path) if is_below(entry, self.folder)):
            place = os.path.join(entry, name.rpartition(".")[2])
            for origin in (os.path.join(place, "__init__.py"), place + ".py"):
                if self._inside(origin) in files:
                    loader: Any = self
                    below = None if origin == place + ".py" else [place]
                    return importlib.util.spec_from_file_location(
                        name, origin, loader=loader, submodule_search_locations=below
                    )
            if any(file.startswith(self._inside(place) + "/") for file in files):
                namespace = ModuleSpec(name, None, is_package=True)
                namespace.submodule_search_locations = [place]
                return importlib.machinery.PathFinder.find_spec(name, path) or namespace
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: Any) -> None:
        exec(compile(self.get_data(module.__file__), module.__file__, "exec", dont_inherit=True), vars(module))

    def get_data(self, path: str) -> bytes:
        return self._archive.read(self._inside(path))

    def _inside(self, path: str) -> str:
        return os.path.relpath(path, self.folder).replace(os.sep, "/")


def unpack(digest: str, content: bytes) -> str:
    home = os.path.join(tempfile.gettempdir(), f"pytest-ferry-udfs-{os.getuid()}")
    os.makedirs(home, 0o700, exist_ok=True)
    if os.lstat(home).st_uid != os.getuid():
        raise PermissionError(f"{home} belongs to another user")
    folder = os.path.join(home, digest)
    if not os.path.isdir(folder):
        for old in os.scandir(home):
            with contextlib.suppress(OSError):
                if old.stat().st_mtime < time.time() - KEEP_SECONDS:
                    # Renamed first, so that no worker finds half of it.
                    os.rename(old.path, old.path + "-old")
                    shutil.rmtree(old.path + "-old")
        staging = tempfile.mkdtemp(dir=home)
        try:
            zipfile.ZipFile(io.BytesIO(content)).extractall(staging)
            os.rename(staging, folder)
        except OSError:
            shutil.rmtree(staging, ignore_errors=True)
            if not os.path.isdir(folder):  # Otherwise another worker got there first.
                raise
    os.utime(folder)
    return folder


def mount(archive: Archive) -> str:
    digest, content = archive
    try:
        return unpack(digest, content)
    except OSError:
        folder = os.path.join(os.sep, "<ferry>", digest)
        if not any(getattr(finder, "folder", None) == folder for finder in sys.meta_path):
            sys.meta_path.insert(0, InMemory(folder, content))
        return folder


def unmount(folder: str) -> None:
    def is_from_there(module: object) -> bool:
        attributes = vars(module) if type(module) is type(sys) else {}
        try:
            places = [attributes["__file__"]] if attributes.get("__file__") else [*attributes.get("__path__", ())]
        except (KeyError, TypeError):  # A namespace package whose parent is gone.
            return False
        # One that has portions elsewhere stays, and finds its portions anew.
        return bool(places) and all(is_below(str(place), folder) for place in places)

    for name in [name for name, module in list(sys.modules.items()) if is_from_there(module)]:
        del sys.modules[name]
    sys.path[:] = [entry for entry in sys.path if not is_below(entry, folder)]
    sys.meta_path[:] = [finder for finder in sys.meta_path if getattr(finder, "folder", None) != folder]


def install(run: str, shipment: Shipment) -> None:
    # Spark reuses workers, so this outlives the run. It maps each folder to its site folder; the project's have none.
    state = vars(sys).setdefault("_ferry_udfs_1", {"run": None, "folders": {}})
    folders: dict[str, str | None] = state["folders"]
    if state["run"] != run:
        state["run"] = run
        # Packages stay while their environment does, since native code cannot be loaded twice.
        for folder in [folder for folder, site in folders.items() if site not in shipment["sites"]]:
            unmount(folder)
            del folders[folder]
        # The worker may have imported a release of the project that is installed on the cluster.
        own = set(shipment["modules"])
        for name in [name for name in sys.modules if name.partition(".")[0] in own]:
            del sys.modules[name]

    def entry(archive: Archive, path: str, site: str | None) -> str:
        folder = mount(archive)
        folders[folder] = site
        return os.path.normpath(os.path.join(folder, path))

    early = [entry(archive, path, None) for archive, path in shipment["early"]]
    late = [entry(archive, path, None) for archive, path in shipment["late"]]
    late += [entry(archive, "", site) for site, archive in shipment["packages"]]
    rest = [one for one in sys.path if one not in early and one not in late]
    at = next((index for index, one in enumerate(rest) if one.endswith(("site-packages", "dist-packages"))), len(rest))
    sys.path[:] = [*early, *rest[:at], *late, *rest[at:]]
    importlib.invalidate_caches()


def unpickle(run: str, shipment: Shipment, command: bytes) -> object:
    # The driver has the code already.
    if "ferry_agent.spark.udfs" not in sys.modules:
        install(run, shipment)
    return pickle.loads(command)
