"""The pipe to Ferry, as something that can die without a word."""

from __future__ import annotations

import contextlib
import os
import signal
import sys
import threading
import time

from ferry_agent.host.frames import Corrupt, Frames
from ferry_agent.job import Json
from ferry_agent.stdin import PrivateStdin

# Ferry pings every 6 beats during an exchange, and closes a connection that has been idle for 10 minutes.
QUIET_BEATS = 24
QUIET_IDLE = 900.0
FIRST_BEAT = 5.0
CLOSING = ("end", "error", "answer", "unknown")


class Hangup(Exception):
    pass


class Link:
    """Only the main thread reads."""

    def __init__(self) -> None:
        # The pipe gets descriptors of its own, so that no stray print or child process can write to it.
        self._sink = os.dup(1)
        os.dup2(2, 1)
        self._source = PrivateStdin()
        self._frames = Frames(self._source, os.fdopen(self._sink, "wb"))
        self.is_up = True
        self.terminated = False
        self._waiting_since: float | None = None
        # Seconds between signs of life. Ferry asks for none where the link cannot fail on its own.
        self._beat: float | None = None
        # Until the first request, a beat shows Ferry that it has missed the greeting.
        self._exchange: int | None = 0
        self._due = time.monotonic() + FIRST_BEAT
        # Ctrl-C in a terminal reaches a local agent too. Ferry answers it with a proper stop.
        signal.signal(signal.SIGINT, lambda *_: None)
        for name in ("SIGTERM", "SIGHUP"):
            if hasattr(signal, name):
                signal.signal(getattr(signal, name), self._on_signal)
        for duty in (self._send_beats, self._listen):
            threading.Thread(target=duty, daemon=True).start()

    def read(self) -> tuple[Json, bytes] | None:
        """None once Ferry has gone."""
        frame = None
        try:
            try:
                self._waiting_since = time.monotonic()
                frame = self._frames.read() if self.is_up else None
            finally:
                self._waiting_since = None
        except Corrupt:
            with contextlib.suppress(OSError):
                os.write(2, b"ferry: data was damaged on its way to the target.\n")
        except (Hangup, OSError):
            pass
        if not frame:
            self.is_up = False
        return frame

    def begin(self, request: Json) -> None:
        if request["id"] != self._exchange:
            self._beat = request.get("beat")
            self._due = time.monotonic() + (self._beat or 0)
            self._exchange = request["id"] if self._beat else None

    def write(self, message: Json, payload: bytes = b"") -> bool:
        """Returns whether Ferry is still there. On a link that died silently it may never return."""
        if message["type"] in CLOSING and message["id"] == self._exchange:
            self._exchange = None
        return self.is_up and self._frames.write(message, payload)

    def cut(self) -> None:
        """Makes `read` return, from any thread."""
        self.is_up = False
        if sys.platform != "win32":
            signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGHUP)

    def let_go(self) -> None:
        """Frees whatever carries the pipe, while the agent goes on."""
        nothing = os.open(os.devnull, os.O_RDWR)
        for descriptor in (1, 2, self._source.descriptor, self._sink):
            os.dup2(nothing, descriptor, inheritable=descriptor in (1, 2))
        if sys.platform != "win32":
            with contextlib.suppress(OSError):  # It leads a session already.
                os.setsid()

    def _on_signal(self, number: int, _: object) -> None:
        self.is_up = False
        self.terminated |= number == signal.SIGTERM
        if self._waiting_since is not None:
            self._waiting_since = None
            raise Hangup

    def _pause(self) -> None:
        time.sleep(0.1 if self._exchange is not None else 0.5)

    def _send_beats(self) -> None:
        while self.is_up:
            self._pause()
            if (exchange := self._exchange) is not None and time.monotonic() > self._due:
                self._due = time.monotonic() + (self._beat or FIRST_BEAT)
                self.write({"type": "beat", "id": exchange})

    def _listen(self) -> None:
        while self.is_up:
            self._pause()
            since, beat = self._waiting_since, self._beat
            limit = beat * QUIET_BEATS if beat and self._exchange else QUIET_IDLE
            if beat and since is not None and time.monotonic() - since > limit:
                self.cut()
