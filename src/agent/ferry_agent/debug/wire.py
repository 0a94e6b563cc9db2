"""Stands in for the socket over which pydevd, the engine of debugpy, speaks the Debug Adapter Protocol."""

from __future__ import annotations

import os
from json import JSONDecoder, JSONEncoder

from ferry_agent.job import Json
from ferry_agent.session.channel import Channel

# Bytes. Even with every character escaped again, a message stays under the limit of an event.
MESSAGE_LIMIT = 4_000_000


class Wire:
    def __init__(self, descriptor: int, channel: Channel, launch: Json) -> None:
        """`launch` replaces the arguments of the editor's request of that name."""
        self._descriptor = descriptor
        self._channel = channel
        self._launch = launch
        # Held here, since tests patch these modules.
        self._read, self._decode, self._encode = os.read, JSONDecoder().decode, JSONEncoder().encode
        self._lines = self._unread = self._unsent = b""

    def recv(self, size: int) -> bytes:
        while not self._unread:
            line, ended, rest = self._lines.partition(b"\n")
            if ended:
                self._lines, self._unread = rest, self._frame(self._decode(line.decode()))
            elif data := self._read(self._descriptor, 1 << 16):
                self._lines += data
            else:
                return b""
        data, self._unread = self._unread[:size], self._unread[size:]
        return data

    def sendall(self, data: bytes) -> None:
        self._unsent += data
        while True:
            head, ended, rest = self._unsent.partition(b"\r\n\r\n")
            size = int(head.partition(b":")[2]) if ended else 0
            if not ended or len(rest) < size:
                return
            self._unsent = rest[size:]
            self._emit(self._decode(rest[:size].decode(errors="replace")), size)

    def settimeout(self, seconds: float | None) -> None:
        pass

    def shutdown(self, how: int) -> None:
        pass

    def close(self) -> None:
        pass

    def _frame(self, request: Json) -> bytes:
        if request["command"] == "launch":
            request["arguments"] = self._launch
        body = self._encode(request).encode()
        return b"Content-Length: %d\r\n\r\n%b" % (len(body), body)

    def _emit(self, message: Json, size: int) -> None:
        if size > MESSAGE_LIMIT:
            if message["type"] != "response":
                return
            refusal = f"The answer is over Ferry's limit of {MESSAGE_LIMIT:,} bytes. Ask for a part of it."
            message = {**message, "success": False, "message": refusal, "body": {}}
        self._channel.emit({"type": "debug", "dap": message})
