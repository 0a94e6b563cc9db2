"""Locking and removing the agent's own files."""

from __future__ import annotations

import contextlib
import errno
import os
import re
import shutil
import stat
import sys

JUNCTION = 0xA0000003
# Bytes that a disk must take to count as having room.
LEAST_ROOM = 1 << 17


class Lock:
    """An exclusive lock that the system releases when its holder dies."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor: int | None = descriptor

    @staticmethod
    def take(path: str) -> Lock | None:
        """None while someone else holds it."""
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o600)
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            # Pruning may have removed the file between opening and locking it.
            if os.path.exists(path) and os.path.samestat(os.fstat(descriptor), os.stat(path)):
                return Lock(descriptor)
        except OSError as error:
            if error.errno not in (errno.EAGAIN, errno.EACCES, errno.EDEADLK):
                os.close(descriptor)
                raise OSError(error.errno, "its file system has no locks", os.path.dirname(path)) from error
        os.close(descriptor)
        return None

    def release(self) -> None:
        descriptor, self._descriptor = self._descriptor, None
        if descriptor is not None:
            os.close(descriptor)


def is_folder(path: str) -> bool:
    """False for a link to one, Windows' junctions included."""
    try:
        return is_folder_status(os.lstat(path))
    except (FileNotFoundError, NotADirectoryError):
        return False


def is_folder_status(status: os.stat_result) -> bool:
    return stat.S_ISDIR(status.st_mode) and getattr(status, "st_reparse_tag", 0) != JUNCTION


def statuses(folder: str) -> list[tuple[str, os.stat_result]]:
    """Each name in a folder, with its `lstat`. Asking through the folder's descriptor spares resolving its path."""
    if os.stat not in os.supports_dir_fd:
        # Windows. There `DirEntry.stat` repeats the folder's listing, which can be stale and has other mode bits.
        return [(name, os.lstat(os.path.join(folder, name))) for name in os.listdir(folder)]
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        return [(name, os.lstat(name, dir_fd=descriptor)) for name in os.listdir(descriptor)]
    finally:
        os.close(descriptor)


def remove(path: str) -> None:
    """Removes a file, link or folder, read-only or not. Never follows a link."""
    if not is_folder(path):
        try:
            os.unlink(path)
        except (FileNotFoundError, NotADirectoryError):
            pass
        except PermissionError:
            if sys.platform != "win32":
                raise
            os.chmod(path, 0o600)
            os.unlink(path)
        return
    shutil.rmtree(path, ignore_errors=True)
    with contextlib.suppress(FileNotFoundError):
        os.chmod(path, 0o700)
        for name in os.listdir(path):
            remove(os.path.join(path, name))
        os.rmdir(path)


def ensure_room(folder: str) -> None:
    """Raises what a write there would. Only writing finds a quota."""
    path = os.path.join(folder, f"room-{os.urandom(4).hex()}")
    try:
        with open(path, "wb") as file:
            file.write(os.urandom(LEAST_ROOM))
    finally:
        remove(path)


def raise_if_full(folder: str, output: str) -> None:
    """`output` is that of a process which broke down. It may have made room again on its way out."""
    if re.search("No space left on device|Disk quota exceeded|database or disk is full", output[-1000:]):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    ensure_room(folder)


def explain(error: OSError, home: str | None = None) -> str:
    """`home` names the place where the error does not, as that of a failed write."""
    place = error.filename or home
    where = f" at {place}" if place else ""
    if error.errno in (errno.ENOSPC, getattr(errno, "EDQUOT", errno.ENOSPC)):
        return (
            f"The disk is full{where}. "
            "Make room there (`ferry clean` removes Ferry's files), or point the target's `dir` at a larger disk."
        )
    return f"Ferry cannot use its files{where}: {error.strerror or error}. Check the target's `dir`."
