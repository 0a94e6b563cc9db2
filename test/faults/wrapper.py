"""A `command` target's wrapper, whose pipe to the command leads through the trial's relay on loopback."""

from __future__ import annotations

import contextlib
import os
import socket
import subprocess
import sys
import threading


def send_input(near: socket.socket) -> None:
    with contextlib.suppress(OSError):
        while data := os.read(0, 1 << 16):
            near.sendall(data)
        near.shutdown(socket.SHUT_WR)


def main(port: int, argv: list[str]) -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        near = socket.create_connection(("127.0.0.1", port))
        near.sendall(server.getsockname()[1].to_bytes(2, "big"))
        with server.accept()[0] as far:
            far.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            child = subprocess.Popen(argv, stdin=far.fileno(), stdout=far.fileno())
    threading.Thread(target=send_input, args=(near,), daemon=True).start()
    with contextlib.suppress(OSError):
        while data := near.recv(1 << 16):
            sys.stdout.buffer.write(data)
            sys.stdout.buffer.flush()
    # As with `docker exec`, the command lives on when its link is cut.
    try:
        return child.wait(0.05)
    except subprocess.TimeoutExpired:
        return 255


if __name__ == "__main__":
    if sys.argv[3] == "-s":  # Ferry's question about what lies behind the command.
        os.execv(sys.argv[2], sys.argv[2:])
    os._exit(main(int(sys.argv[1]), sys.argv[2:]))
