"""Chooses and packs what travels with a UDF: the project, and those of Ferry's installed packages that it can reach."""

from __future__ import annotations

import csv
import functools
import glob
import hashlib
import io
import os
import re
import sys
import zipfile
from typing import Iterable, Iterator, NamedTuple, Sequence

from ferry_agent.spark.executor import Archive, Shipment, is_below

MEGABYTE = 1024 * 1024
# All count bytes on disk. Every UDF carries its own copy, and Spark Connect takes 128 MB in a request.
DATA_LIMIT = 2 * MEGABYTE
CODE_LIMIT = 32 * MEGABYTE
PACKAGES_LIMIT = 64 * MEGABYTE
CODE = (".py", ".so", ".pyd")
IMPORT = re.compile(rb"""\bfrom[ \t]+(\w+)|\bimport[ \t]+([\w., \t]+)|\bimport_module\(\s*["'](\w+)""")


class Package(NamedTuple):
    """An installed distribution. Its files are relative to its site folder, with `/`."""

    name: str
    site: str
    files: tuple[str, ...]
    modules: frozenset[str]
    size: int


def top_level(file: str) -> str:
    return re.split(r"[./]", file)[0]


def file_of(module: str) -> str:
    return getattr(sys.modules.get(module), "__file__", None) or ""


def read(folder: str, file: str) -> bytes:
    with open(os.path.join(folder, file), "rb") as opened:
        return opened.read()


def pack(folder: str, files: Iterable[str]) -> Archive:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for file in sorted(files):
            archive.writestr(zipfile.ZipInfo(file), read(folder, file), zipfile.ZIP_DEFLATED, 1)
    return hashlib.sha256(buffer.getvalue()).hexdigest()[:24], buffer.getvalue()


def imports_of(folder: str, files: Iterable[str]) -> set[str]:
    """Errs towards too many: a name costs nothing unless Ferry installed a package of that name."""
    found = (b" ".join(match) for file in files if file.endswith(".py") for match in IMPORT.findall(read(folder, file)))
    return {word.decode() for text in found for word in re.findall(rb"(?<![\w.])\w+", text)}


def walk(root: str) -> Iterator[str]:
    """Hidden files stay behind, since they hold settings and secrets rather than code."""
    for folder, folders, files in os.walk(root, followlinks=True):
        real = os.path.realpath(folder)
        folders[:] = [
            name
            for name in folders
            if not name.startswith((".", "__pycache__"))
            and not is_below(real, os.path.realpath(os.path.join(folder, name)))
        ]
        for path in (os.path.join(folder, name) for name in files if not name.startswith(".")):
            if os.path.isfile(path):
                yield os.path.relpath(path, root).replace(os.sep, "/")


def project_files(root: str) -> list[str]:
    """Code and other files, each from the smallest up while there is room."""
    chosen, left_out = [], []
    room = {True: CODE_LIMIT, False: DATA_LIMIT}
    for size, file in sorted((os.path.getsize(os.path.join(root, one)), one) for one in walk(root)):
        is_code = file.endswith(CODE)
        if size <= room[is_code]:
            room[is_code] -= size
            chosen.append(file)
        elif is_code:
            left_out.append(file)
    if left_out:
        more = f" and {len(left_out) - 1} more" if left_out[1:] else ""
        print(
            f"Ferry: the {CODE_LIMIT // MEGABYTE} MB of project code that travel with a UDF have no room for "
            f"{left_out[-1]}{more}. If the UDF needs that, exclude other code from the bundle.",
            file=sys.stderr,
        )
    return chosen


def packages_in(site: str) -> Iterator[Package]:
    for info in sorted(glob.glob(os.path.join(glob.escape(site), "*.dist-info"))):
        name = os.path.basename(info)
        listed = {f"{name}/{file}" for file in os.listdir(info)}
        if f"{name}/RECORD" in listed:
            listed |= {row[0] for row in csv.reader(read(info, "RECORD").decode().splitlines()) if row}
        wanted = (file for file in listed if not file.startswith(("..", "/")) and "__pycache__" not in file)
        files = tuple(sorted(file for file in wanted if os.path.isfile(os.path.join(site, file))))
        modules = frozenset(top_level(file) for file in files if file.endswith(CODE))
        size = sum(os.path.getsize(os.path.join(site, file)) for file in files)
        yield Package(name.partition("-")[0], site, files, modules, size)


class Cargo:
    """Reads nothing until the first UDF is pickled, and each file once for a run."""

    def __init__(self, roots: Sequence[str]) -> None:
        folders = list(dict.fromkeys(map(os.path.abspath, roots)))
        self._sites = [folder for folder in folders if os.path.basename(folder) == "site-packages"]
        own = [folder for folder in folders if folder not in self._sites]
        self._roots = [one for one in own if not any(other != one and is_below(one, other) for other in own)]
        self._imports = functools.lru_cache(None)(imports_of)
        self._pack = functools.lru_cache(None)(pack)
        self._left_out: set[str] = set()

    def in_project(self, path: str) -> bool:
        return any(is_below(path, root) for root in self._roots)

    def leads_to(self, name: str, file: str) -> bool:
        """Whether importing that name through the import path would find the file."""
        places = (os.path.join(os.path.abspath(entry), *name.split(".")) for entry in sys.path)
        return any(file.startswith((place + ".", os.path.join(place, "__init__."))) for place in places)

    def shipment(self, texts: set[str]) -> Shipment:
        """`texts` holds the names of the modules that a UDF starts from, among others."""
        shipment = Shipment(early=[], late=[], modules=[], sites=self._sites, packages=[])
        sources: dict[str, list[tuple[str, str]]] = {}
        library, side = os.path.dirname(os.__file__), shipment["early"]
        for entry in dict.fromkeys(map(os.path.abspath, sys.path)):
            side = shipment["late"] if entry == library else side
            for root, files in self._project.items():
                if is_below(entry, root):
                    prefix = "" if entry == root else os.path.relpath(entry, root).replace(os.sep, "/") + "/"
                    side.append((self._pack(root, files), prefix))
                    for file in files:
                        if file.startswith(prefix) and file.endswith(CODE):
                            sources.setdefault(top_level(file[len(prefix) :]), []).append((root, file))
        shipment["modules"] = [name for name, found in sources.items() if self._is_own(name, found)]
        for package in self._reached({text.partition(".")[0] for text in texts}, sources):
            archive = self._pack(package.site, package.files)
            # In wheel mode the driver has passed over the source for the installed copy, and so must executors.
            built = [name for name in package.modules & sources.keys() if is_below(file_of(name), package.site)]
            if built:
                shipment["early"].insert(0, (archive, ""))
                shipment["modules"] += built
            else:
                shipment["packages"].append((package.site, archive))
        return shipment

    @functools.cached_property
    def _project(self) -> dict[str, tuple[str, ...]]:
        return {root: tuple(project_files(root)) for root in self._roots}

    @functools.cached_property
    def _packages(self) -> list[Package]:
        return [package for site in self._sites for package in packages_in(site)]

    def _is_own(self, name: str, sources: list[tuple[str, str]]) -> bool:
        """False for a project's `types.py` or a plain folder `pandas/`: the name means something else here too."""
        if name in sys.modules:
            return self.in_project(file_of(name))
        return any(f"/{file}".endswith((f"/{name}.py", f"/{name}/__init__.py")) for _, file in sources)

    def _reached(self, names: set[str], sources: dict[str, list[tuple[str, str]]]) -> list[Package]:
        # Metadata alone is the project's own, which `importlib.metadata.version` reads.
        reached = [package for package in self._packages if not package.modules]
        room = PACKAGES_LIMIT
        done: set[str] = set()
        while names and self._packages:
            done |= names
            found: set[str] = set()
            for root, file in (source for name in names for source in sources.get(name, ())):
                found |= self._imports(root, (file,))
            for package in self._packages:
                if package in reached or not package.modules & names:
                    continue
                if package.size > room:
                    self._leave_out(package)
                    continue
                room -= package.size
                reached.append(package)
                found |= self._imports(package.site, package.files)
            names = found - done
        return reached

    def _leave_out(self, package: Package) -> None:
        if package.name not in self._left_out:
            self._left_out.add(package.name)
            print(
                f"Ferry: {package.name} does not fit in the {PACKAGES_LIMIT // MEGABYTE} MB of packages that travel "
                "with a UDF. If the UDF needs it, install it on the cluster.",
                file=sys.stderr,
            )
