"""The first code to run on a target: it unpacks the agent that follows it on stdin, then serves."""

from __future__ import annotations

import sys

# `python -c` puts the current folder first, where a user's files could shadow the standard library.
sys.path[:] = [entry for entry in sys.path if entry]

import os  # noqa: E402


def find_home(configured: str) -> str:
    cache = os.environ.get("XDG_CACHE_HOME") or os.path.join("~", ".cache")
    # Always a subfolder, so that cleaning up can never touch what the user keeps in `dir`.
    return os.path.realpath(os.path.expanduser(os.path.join(os.path.expandvars(configured) or cache, "pytest-ferry")))


def unpack(folder: str, packed: bytes) -> None:
    import compileall
    import json
    import shutil
    import tempfile
    import zlib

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


def main() -> None:
    version, size, configured = sys.stdin.buffer.readline().decode().split(" ")
    packed = sys.stdin.buffer.read(int(size))
    home = find_home(bytes.fromhex(configured.strip()).decode())
    folder = os.path.join(home, "agents", version)
    try:
        os.makedirs(home, 0o700, exist_ok=True)
        if sys.platform != "win32":
            if os.stat(home).st_uid != os.getuid():
                raise PermissionError(0, "it belongs to another user")
            os.chmod(home, 0o700)
        os.makedirs(os.path.dirname(folder), exist_ok=True)
        if not os.path.isdir(folder):
            unpack(folder, packed)
        os.utime(folder)
    except OSError as error:
        sys.exit(f"\nferry: cannot keep files in {home}: {error.strerror}. Make room, or set the target's `dir`.")
    sys.path.insert(0, folder)
    from ferry_agent.host.serve import serve

    serve(home)


if __name__ == "__main__":
    main()
