"""A copy of the bundle on the target, brought in line with a manifest before each run."""

from __future__ import annotations

import contextlib
import glob
import hashlib
import itertools
import os
import shutil
import stat
import time
from typing import Dict

from ferry_agent.environment.model import Unprepared
from ferry_agent.host.files import Lock, is_folder, is_folder_status, remove, statuses
from ferry_agent.host.lease import is_leased
from ferry_agent.host.treestate import read_state, record, write_state
from ferry_agent.job import Json

Manifest = Dict[str, Json]

# Whatever else a test leaves behind is removed, so that no run depends on the one before.
KEPT_FOLDERS = {"__pycache__", ".pytest_cache", ".hypothesis"}
NOTHING: Json = {"kind": None}
CHUNK = 1 << 20
NEW_FILE = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)


class Changed(Exception):
    """What arrived is not what the manifest promised."""


class NameClash(Unprepared):
    """Two of the bundle's names differ only in case, or in how an accent is stored."""


def folded(path: str) -> str:
    import unicodedata

    return unicodedata.normalize("NFC", path).casefold()


def apply_changes(manifest: Manifest, changes: list[tuple[str, Json | None]]) -> None:
    for path, entry in changes:
        if entry is None:
            del manifest[path]
        else:
            manifest[path] = entry


class Tree:
    """One run has a tree to itself. A run that finds them all taken gets a new one, filled from the others."""

    def __init__(self, home: str, key: str, name: str) -> None:
        self._slots = os.path.join(home, "trees", key)
        for number in itertools.count():
            self._slot = os.path.join(self._slots, str(number))
            os.makedirs(self._slot, exist_ok=True)
            try:
                lock = Lock.take(os.path.join(self._slot, "lock"))
            except FileNotFoundError:  # It was pruned just now.
                continue
            if lock and is_leased(self._slot):
                lock.release()
            elif lock:
                self._lock = lock
                break
        os.utime(self._slot)
        # The folder keeps its name: with an __init__.py in it, that is a package's name.
        self.root = os.path.join(self._slot, "files", name)
        self._state = read_state(self._slot)
        self._dirty = False
        self._manifest: Manifest = {}
        self._awaited: set[str] = set()
        self._replaced: dict[str, float] = {}
        self._incoming: int | None = None
        self._partial: str | None = None
        self._digest = hashlib.sha256()

    def plan(self, manifest: Manifest) -> list[str]:
        """Removes what does not belong, and returns the paths whose content Ferry must send."""
        self._manifest = manifest
        folders = {path for path, entry in manifest.items() if entry["kind"] == "folder"}
        for folder in {path.rpartition("/")[0] for path in manifest}:
            while folder and folder not in folders:
                folders.add(folder)
                folder = folder.rpartition("/")[0]
        # A test may have put a link in their place, and the sweep would follow it.
        for place in (os.path.dirname(self.root), self.root):
            if not is_folder(place):
                remove(place)
                os.mkdir(place)
        present: set[str] = set()
        self._sweep(self.root, "", folders, present)
        for folder in sorted(folders - present):
            os.makedirs(self._path(folder), exist_ok=True)
        for path in [path for path in self._state if path not in present]:
            del self._state[path]
        self._awaited = {path for path in manifest if path not in present and manifest[path]["kind"] == "file"}
        if self._awaited:
            self._copy_known()
        return sorted(self._awaited)

    def amend(self, manifest: Manifest, changed: list[str]) -> list[str]:
        """Like `plan`, right after one. Where only the content of files differs, it looks at no others."""
        if any(one.get(path, {}).get("kind") != "file" for path in changed for one in (self._manifest, manifest)):
            return self.plan(manifest)
        self._manifest = manifest
        for path in set(changed) - self._awaited:
            self._discard(path)
            self._state.pop(path, None)
            self._awaited.add(path)
        return sorted(self._awaited)

    def receive(self, path: str, data: bytes | memoryview, last: bool) -> None:
        if path not in self._awaited:
            raise Changed(path)
        entry, place = self._manifest[path], self._path(path)
        if self._incoming is None:
            self._incoming = self._create(path, 0o777 if entry["executable"] else 0o666)
            self._digest = hashlib.sha256()
            self._partial = place
        self._digest.update(data)
        while data:
            data = data[os.write(self._incoming, data) :]
        if not last:
            return
        self._close_incoming()
        self._partial = None
        if self._digest.hexdigest() != entry["hash"]:
            remove(place)
            raise Changed(path)
        # Bytecode is trusted while a source's size and whole second stay the same, wherever it is cached.
        replaced = self._replaced.get(path, 0)
        if replaced and time.time() < replaced + 1:
            os.utime(place, (replaced + 1, replaced + 1))
        self._state[path] = record(entry, os.lstat(place))
        self._dirty = True
        self._awaited.remove(path)

    def complete(self) -> None:
        if self._awaited:
            raise Changed(min(self._awaited))
        for path, entry in self._manifest.items():
            if entry["kind"] == "link" and not os.path.lexists(self._path(path)):
                self._link(self._path(path), entry["to"].replace("/", os.sep))

    def release(self) -> None:
        with contextlib.suppress(OSError):  # Without the state, files are only sent again.
            self._drop_incoming()
            if self._dirty:
                write_state(self._slot, self._state)
        self._dirty = False
        self._lock.release()

    def _create(self, path: str, mode: int) -> int:
        try:
            return os.open(self._path(path), NEW_FILE, mode)
        except FileExistsError:
            twin = next((other for other in self._manifest if other != path and folded(other) == folded(path)), None)
            if twin is None:
                raise
            raise NameClash(
                f"The target's file system takes {path} and {twin} for one file. "
                "Rename one, or list it under bundle.exclude in ferry.yaml."
            ) from None

    def _close_incoming(self) -> None:
        incoming, self._incoming = self._incoming, None
        if incoming is not None:
            os.close(incoming)

    def _drop_incoming(self) -> None:
        """Half a file is of no use, and may be what fills the disk."""
        with contextlib.suppress(OSError):
            self._close_incoming()
        partial, self._partial = self._partial, None
        if partial:
            remove(partial)

    def _path(self, path: str) -> str:
        return self.root + os.sep + path.replace("/", os.sep)

    def _sweep(self, folder: str, prefix: str, folders: set[str], present: set[str]) -> None:
        if not os.access(folder, os.R_OK | os.W_OK | os.X_OK):
            os.chmod(folder, 0o700)
        manifest, state = self._manifest, self._state
        for name, status in statuses(folder):
            path = prefix + name
            entry = manifest.get(path, NOTHING)
            if entry["kind"] == "file" and state.get(path) == record(entry, status):
                present.add(path)
            elif not is_folder_status(status):
                if entry["kind"] == "link" and stat.S_ISLNK(status.st_mode) and self._leads_to(path, entry["to"]):
                    present.add(path)
                else:
                    self._discard(path)
            elif path in folders:
                present.add(path)
                self._sweep(self._path(path), path + "/", folders, present)
            elif name not in KEPT_FOLDERS:
                remove(self._path(path))

    def _leads_to(self, link: str, to: str) -> bool:
        return os.readlink(self._path(link)) == to.replace("/", os.sep)

    def _discard(self, path: str) -> None:
        place = self._path(path)
        folder, name = os.path.split(place)
        if name.endswith(".py"):
            self._replaced[path] = int(os.lstat(place).st_mtime)
            compiled = os.path.join(folder, "__pycache__", name[:-2])
            for file in glob.glob(glob.escape(compiled) + "*.pyc") if is_folder(os.path.dirname(compiled)) else []:
                remove(file)
        remove(place)

    def _copy_known(self) -> None:
        """Takes what it can from the project's other trees. They may be in use, so each copy is checked."""
        for slot in glob.glob(os.path.join(glob.escape(self._slots), "*")):
            if slot == self._slot:
                continue
            known = {entry[0]: path for path, entry in read_state(slot).items()}
            for path in list(self._awaited):
                source = known.get(self._manifest[path]["hash"])
                if source is not None:
                    self._copy(os.path.join(slot, "files", os.path.basename(self.root), *source.split("/")), path)

    def _copy(self, source: str, path: str) -> None:
        try:
            if not stat.S_ISREG(os.lstat(source).st_mode):
                return
            with open(source, "rb") as file:
                while data := file.read(CHUNK):
                    self.receive(path, data, False)
            self.receive(path, b"", True)
        except (OSError, Changed, NameClash):
            self._drop_incoming()

    @staticmethod
    def _link(place: str, to: str) -> None:
        source = os.path.join(os.path.dirname(place), to)
        try:
            os.symlink(to, place, os.path.isdir(source))
        except OSError:  # Windows allows links only in developer mode.
            if os.path.isdir(source):
                shutil.copytree(source, place)
            else:
                shutil.copy(source, place)
