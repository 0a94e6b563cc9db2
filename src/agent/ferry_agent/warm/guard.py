"""Watches a standby's imports. It notes what they read, and ends the process before one has an effect outside it."""

from __future__ import annotations

import contextlib
import os
import sys
from importlib.util import source_from_cache
from types import FrameType
from typing import Any, NoReturn

from ferry_agent.warm.imports import MACHINERY
from ferry_agent.warm.stamps import Stamps

EFFECTS = (
    *("subprocess.", "os.system", "os.exec", "os.fork", "os.spawn", "os.posix_spawn", "os.startfile", "os.kill"),
    *("os.remove", "os.rename", "os.rmdir", "os.link", "os.symlink", "os.truncate", "os.utime", "os.ch", "os.lockf"),
    *("socket.connect", "socket.bind", "socket.send", "socket.getaddr", "socket.gethostby", "sqlite3.connect"),
    *("_thread.start", "_winapi.Create", "winreg.Set", "winreg.Create", "winreg.Delete", "fcntl.", "syslog."),
    *("shutil.", "tempfile.mk", "builtins.input", "sys.addaudithook", "sys.settrace", "resource.set", "webbrowser."),
)
# The project's code is held to more: it may not ask the system anything whose answer could change.
SYSTEM = {"posix", "nt", "time", "_socket", "_signal", "select", "_locale", "atexit", "gc", "_uuid", "pwd", "grp"}
HARMLESS = {
    *("fspath", "getcwd", "_path_normpath", "_path_splitroot", "_path_splitroot_ex", "fstat", "close"),
    *("nl_langinfo", "getencoding", "_getdefaultlocale"),
}
LOOKUPS = {"stat", "lstat", "listdir", "scandir", "readlink"}
UNSTEADY = {"now", "utcnow", "today", "seed", "random", "getrandbits", "setrecursionlimit", "getcontext", "setcontext"}
# These read the clock for themselves, or look only at installed packages.
TRUSTED = ("importlib", "zipimport", "_frozen_importlib", "linecache", "pkgutil")
WRITING = os.O_WRONLY | os.O_RDWR | os.O_CREAT | os.O_TRUNC | os.O_APPEND


def refuse() -> NoReturn:
    """The agent sees which step was under way, and starts another standby without it."""
    os._exit(1)


def is_trusted(frame: FrameType | None) -> bool:
    """Whether the import system's own code, rather than the module that it runs, makes this call."""
    while frame and frame.f_code.co_name != "<module>":
        if str(frame.f_globals.get("__name__")).startswith(TRUSTED):
            return True
        frame = frame.f_back
    return False


class Guard:
    def __init__(self, stamps: Stamps) -> None:
        self._stamps = stamps
        self._watching = watching = [True]
        self._strict = False
        # Off while pytest itself loads, which probes the system in every run.
        self.blocking = False

        # An audit hook stays for good, so it must cost the tests next to nothing.
        def hook(event: str, args: tuple[Any, ...]) -> None:
            if watching:
                watching.clear()
                try:
                    self._audit(event, args)
                finally:
                    watching.append(True)

        sys.addaudithook(hook)

    def set_strict(self, strict: bool) -> None:
        """On while the innermost import is of the project's own code."""
        self._strict = strict
        sys.setprofile(self._profile if strict else None)

    def close(self) -> None:
        self._watching.clear()

    def _audit(self, event: str, args: tuple[Any, ...]) -> None:
        if event == "open" and not isinstance(args[0], int):
            path = os.fsdecode(args[0])
            if path != os.devnull and (args[2] & WRITING or (self._strict and path.startswith(("/dev/", "/proc/")))):
                self._block()
            elif not args[2] & WRITING and not path.startswith(("/dev/", "/proc/", "/sys/")):
                self._note_read(path)
        elif event in ("os.listdir", "os.scandir"):
            if not isinstance(args[0], int) and not sys._getframe(2).f_code.co_filename.startswith(MACHINERY):
                self._stamps.add_listing(os.fsdecode(args[0] or "."))
        elif event == "os.mkdir":
            if not os.path.isdir(args[0]):
                self._block()
        elif event.startswith(EFFECTS) or (self._strict and event.startswith(("ctypes.dl", "socket."))):
            self._block()

    def _note_read(self, path: str) -> None:
        if "__pycache__" not in path:
            self._stamps.add(path)
        # Cached bytecode is the only trace of a module that is loaded by its path, or whose import fails.
        if path.endswith(".pyc"):
            with contextlib.suppress(ValueError):
                if os.path.isfile(source := source_from_cache(path)):
                    self._stamps.add_read(source)

    def _block(self) -> None:
        if self.blocking:
            refuse()

    def _profile(self, frame: FrameType, event: str, function: Any) -> None:
        if event != "c_call" or not self._watching:
            return
        name = function.__name__
        if (function.__module__ in SYSTEM and name not in HARMLESS) or name in UNSTEADY:
            if is_trusted(frame) or str(frame.f_globals.get("__name__")).startswith("ferry_agent"):
                return
            if name in LOOKUPS and frame.f_code.co_name in ("realpath", "_joinrealpath"):
                return
            refuse()
