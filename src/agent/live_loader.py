"""The text of a call to an interpreter that is already running. It is given `REQUEST` and `NAMESPACE`."""

from __future__ import annotations

import json
import os
import sys
import zlib
from typing import Any

MOUNTS = ("/Workspace/", "/Volumes/", "/dbfs/")


def find_home(configured: str) -> str:
    """Every context of one user comes to the same folder."""
    own = f"pytest-ferry-{os.getuid()}"
    cache = os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    homes = [f"{cache}/pytest-ferry", f"{os.environ.get('TMPDIR') or '/tmp'}/{own}", f"/tmp/{own}"]
    if os.path.isdir("/local_disk0"):
        homes[:0] = [f"/local_disk0/{own}", f"/local_disk0/tmp/{own}"]
    refusals = []
    for given in [f"{os.path.expandvars(configured)}/pytest-ferry"] if configured else homes:
        path = os.path.expanduser(given)
        home = os.path.realpath(path)
        try:
            if path.startswith(MOUNTS) or home.startswith(MOUNTS) or not os.path.isabs(path):
                raise OSError(0, "it is not a folder on the driver's own disk")
            os.makedirs(home, 0o700, exist_ok=True)
            if {os.lstat(path).st_uid, os.stat(home).st_uid} != {os.getuid()} or not os.access(home, os.W_OK):
                raise OSError(0, "it belongs to another user, or is read-only")
            return home
        except OSError as error:
            refusals.append(f"{path} ({error.strerror})")
    raise OSError(f"Ferry cannot keep files in {', '.join(refusals)}. Set the target's `dir` to a local folder.")


def unpack(request: dict[str, Any], home: str, folder: str) -> None:
    import base64

    path, loader = sys.path[:], {"__name__": "ferry_loader"}
    try:
        exec(request["loader"], loader)
    finally:
        sys.path[:] = path
    prepare: Any = loader["prepare"]
    prepare(home, folder, base64.b64decode(request["agent"]))


def reply(request: dict[str, Any], namespace: dict[str, Any]) -> dict[str, Any]:
    import importlib.util

    home = find_home(request["dir"])
    folder = os.path.join(home, "agents", request["version"])
    if "agent" in request:
        unpack(request, home, folder)
    start = os.path.join(folder, "ferry_agent", "__init__.py")
    if not os.path.isfile(start):
        return {"lacks": "agent"}
    os.utime(folder)
    if getattr(sys.modules.get("ferry_agent"), "__file__", None) != start:
        for name in [name for name in list(sys.modules) if name.partition(".")[0] == "ferry_agent"]:
            del sys.modules[name]
        spec: Any = importlib.util.spec_from_file_location("ferry_agent", start)
        sys.modules["ferry_agent"] = importlib.util.module_from_spec(spec)
    from ferry_agent.resident.calls import answer

    return answer(request, home, namespace)


def main(request: str, namespace: dict[str, Any]) -> None:
    try:
        said = reply(json.loads(request), namespace)
    except OSError as error:
        said = {
            "error": f"Ferry cannot use its files: {error}. Check the target's `dir`." if error.errno else str(error)
        }
    except BaseException:
        import traceback

        said = {"error": f"Ferry's agent failed:\n{traceback.format_exc()[-8000:]}"}
    text = json.dumps(said)
    print(f"ferry-reply {zlib.crc32(text.encode())} {text} ferry-end")


if __name__ == "ferry_call":
    main(globals()["REQUEST"], globals()["NAMESPACE"])
