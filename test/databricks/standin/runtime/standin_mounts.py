"""The rules of /Workspace and /Volumes, for every Python process on a cluster. Other programs escape them."""

import builtins
import errno
import functools
import io
import os
import sys

MOUNTS = ("/Workspace/", "/Volumes/")
PATH_CALLS = "access chdir chmod listdir lstat mkdir open remove rename replace rmdir scandir stat unlink utime"
# Tests may patch these.
os_open, os_write, os_close, getcwd, real_open = os.open, os.write, os.close, os.getcwd, io.open


def unsupported(path):
    return OSError(errno.EOPNOTSUPP, os.strerror(errno.EOPNOTSUPP), path)


class VolumeFile(io.FileIO):
    """Takes bytes at its end only. Its mode tells the API to hide it until it is closed."""

    def __init__(self, *args, **named):
        super().__init__(*args, **named)
        os.fchmod(self.fileno(), 0o200)

    def close(self):
        if not self.closed:
            os.fchmod(self.fileno(), 0o644)
        super().close()

    def write(self, data):
        if self.tell() != os.fstat(self.fileno()).st_size:
            raise unsupported(self.name)
        return super().write(data)


def install(storage, namespace):
    def on_mount(path):
        if not isinstance(path, (str, bytes, os.PathLike)):
            return ""
        path = os.fsdecode(path)
        path = path if path.startswith("/") else f"{getcwd()}/{path}"
        path = path[len(storage) :] if path.startswith(storage) else path
        return path if f"{path}/".startswith(MOUNTS) else ""

    def record(kind, path):
        journal = os_open(f"{storage}/writes", os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o600)
        os_write(journal, os.fsencode(f"{kind} {path}\n"))
        os_close(journal)

    def audit(event, args):
        if event == "sqlite3.connect" and args[0] not in ("", ":memory:") and (path := on_mount(args[0])):
            record("sqlite", path)
            if path.startswith("/Volumes/"):
                raise unsupported(path)
        elif event == "open" and args[2] & (os.O_WRONLY | os.O_RDWR) and (path := on_mount(args[0])):
            record("bytecode" if "/__pycache__/" in path else "file", path)
            changes = not args[2] & (os.O_TRUNC | os.O_EXCL) and os.path.exists(storage + path)
            if path.startswith("/Volumes/") and (changes or args[2] & os.O_APPEND):
                raise unsupported(path)

    def redirect(path):
        mounted = not namespace and on_mount(path)
        return storage + mounted if mounted and os.path.isabs(path) else path

    @functools.wraps(real_open)
    def guarded_open(file, mode="r", buffering=-1, encoding=None, errors=None, newline=None, closefd=True, opener=None):
        __tracebackhide__ = True
        file = redirect(file)
        if not (("w" in mode or "x" in mode) and on_mount(file).startswith("/Volumes/")):
            return real_open(file, mode, buffering, encoding, errors, newline, closefd, opener)
        stream = io.BufferedWriter(VolumeFile(file, "x" if "x" in mode else "w", opener=opener))
        return stream if "b" in mode else io.TextIOWrapper(stream, encoding, errors, newline)

    def redirected(call):
        return lambda *args, **named: call(*map(redirect, args), **named)

    sys.addaudithook(audit)
    builtins.open = io.open = guarded_open
    if not namespace:
        for name in PATH_CALLS.split():
            setattr(os, name, redirected(getattr(os, name)))
