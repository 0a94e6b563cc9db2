"""Takes in the wheels that Ferry sends."""

from __future__ import annotations

import os

from ferry_agent.job import Json


def receive_wheels(home: str, request: Json, payload: bytes) -> None:
    """A wheel gets its name once it is whole."""
    folder = os.path.join(home, "wheels", request["house"])
    os.makedirs(folder, exist_ok=True)
    start = 0
    for name, size, last in request["pieces"]:
        partial = os.path.join(folder, f"{name}.{request['transfer']}.part")
        with open(partial, "ab") as file:
            file.write(payload[start : start + size])
        start += size
        if last:
            os.replace(partial, os.path.join(folder, name))
