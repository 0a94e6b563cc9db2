"""The first code to run on a target: it unpacks the agent that follows it on stdin, then serves."""

from __future__ import annotations

import sys

# `python -c` puts the current folder first, where a user's files could shadow the standard library.
sys.path[:] = [entry for entry in sys.path if entry]

import errno  # noqa: E402
import os  # noqa: E402
import zlib  # noqa: E402


def find_home(configured: str) -> str:
    cache = os.environ.get("XDG_CACHE_HOME") or os.path.join("~", ".cache")
    # Always a subfolder, so that cleaning up can never touch what the user keeps in `dir`.
    return os.path.realpath(os.path.expanduser(os.path.join(os.path.expandvars(configured) or cache, "pytest-ferry")))


def unpack(folder: str, packed: bytes) -> None:
    import compileall
    import json
    import shutil
    import tempfile

    staging = tempfile.mkdtemp(dir=os.path.dirname(folder))
    try:
        for name, source in json.loads(zlib.decompress(packed)).items():
            path = os.path.join(staging, *name.split("/"))
            os.makedirs(os.path.dirname(path), exist_ok=True)
            with open(path, "wb") as file:
                file.write(source.encode())
        compileall.compile_dir(staging, ddir=folder, quiet=2)
        os.rename(staging, folder)
    except OSError:
        shutil.rmtree(staging, ignore_errors=True)
        if not os.path.isdir(folder):  # Otherwise another connection got there first.
            raise


def mark_as_own(home: str) -> None:
    """Ferry deletes only in a folder with this mark. One that the user filled first never gets it."""
    names = {name for name in os.listdir(home) if not name.startswith("askpass-")}
    # Ferry's local side may have been here before any agent, but never through a link.
    ours = {"hashes", "durations", "contexts", "wheels", "builds", "lock", "live"}
    if os.path.basename(home) != "pytest-ferry":
        ours = set()
    if "agents" in names and ours:
        ours |= {"agents", "trees", "runs", "envs", "slurm"}
    if names <= ours:
        os.close(os.open(os.path.join(home, ".ferry"), os.O_WRONLY | os.O_CREAT, 0o600))


def prepare(home: str, folder: str, packed: bytes) -> None:
    """Also runs before each exchange, since the folder may have been cleaned while the connection was idle."""
    os.makedirs(home, 0o700, exist_ok=True)
    if sys.platform != "win32":
        if os.stat(home).st_uid != os.getuid():
            raise PermissionError(0, "it belongs to another user")
        os.chmod(home, 0o700)
    mark_as_own(home)
    os.makedirs(os.path.dirname(folder), 0o700, exist_ok=True)
    if not os.path.isdir(folder):
        unpack(folder, packed)
    os.utime(folder)


def import_from_memory(folder: str, packed: bytes) -> None:
    """On a full disk the agent cannot be unpacked, yet it must start: to say so, and to clean up."""
    import importlib.util
    import json
    from typing import Any

    sources = json.loads(zlib.decompress(packed))

    class Importer:
        def find_spec(self, name: str, *_: object) -> Any:
            stem = name.replace(".", "/")
            file = next((one for one in (f"{stem}/__init__.py", f"{stem}.py") if one in sources), None)
            loader: Any = self
            return file and importlib.util.spec_from_loader(name, loader, origin=file, is_package="__init__" in file)

        def create_module(self, spec: object) -> None:
            return None

        def exec_module(self, module: Any) -> None:
            module.__file__ = os.path.join(folder, *module.__spec__.origin.split("/"))
            exec(compile(sources[module.__spec__.origin], module.__file__, "exec"), module.__dict__)

    importer: Any = Importer()
    sys.meta_path.insert(0, importer)


def main(version: str, size: int, checksum: int, configured: str) -> None:
    """Ferry appends the call."""
    packed = sys.stdin.buffer.read(size)
    if zlib.crc32(packed) != checksum:
        sys.exit("\nferry: data was damaged on its way to the target.")
    home = find_home(bytes.fromhex(configured).decode())
    folder = os.path.join(home, "agents", version)
    try:
        prepare(home, folder, packed)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, getattr(errno, "EDQUOT", errno.ENOSPC)):
            sys.exit(f"\nferry: cannot keep files in {home}: {error.strerror}. Make room, or set the target's `dir`.")
        import_from_memory(folder, packed)
    sys.path.insert(0, folder)
    from ferry_agent.host.serve import serve

    serve(home, lambda: prepare(home, folder, packed))
