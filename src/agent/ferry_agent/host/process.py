"""pytest or an installer: starting it, draining what it prints, and ending it with all that it started."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import threading
from typing import Protocol

from ferry_agent.host.family import AGENT_MARK, GROUPS, MARK, family_of, signal_all
from ferry_agent.host.output import Transcript

AGENT_FOLDER = os.path.dirname(os.path.dirname(os.path.dirname(os.path.abspath(__file__))))
# Seconds for fixtures to be torn down after Stop.
GRACE = 2.0
GATHER_DOTS = 0.05


def agent_argv(python: str, module: str, *args: str) -> list[str]:
    """Calls the module's `main`. The current folder comes off the path, where it could shadow any import."""
    start = "import sys; sys.path[:] = [p for p in sys.path if p] + [sys.argv[1]]"
    return [python, "-c", f"{start}; from ferry_agent.{module} import main; main(*sys.argv[2:])", AGENT_FOLDER, *args]


def session_argv(python: str, task: str, path: str) -> list[str]:
    return agent_argv(python, "session.main", task, path)


class Running(Protocol):
    """What a supervisor needs of whatever carries out an attempt."""

    @property
    def tail(self) -> str: ...

    def wait(self, seconds: float) -> int | None: ...

    def take_output(self) -> str: ...

    def stop(self) -> None: ...


class Process:
    def __init__(
        self, argv: list[str], cwd: str, env: dict[str, str], room: int, stdin: int = subprocess.DEVNULL
    ) -> None:
        """`room` is how many characters of its output may be passed on."""
        self._mark = AGENT_MARK + os.urandom(4).hex()
        self._popen = subprocess.Popen(
            argv,
            cwd=cwd,
            env={**env, MARK: self._mark},
            stdin=stdin,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        GROUPS.toggle(self._popen.pid)
        self._transcript = Transcript(room)
        self._pending: list[str] = []
        self._lock = threading.Lock()
        self._exited = threading.Event()
        self._ended = threading.Event()
        self._reader = threading.Thread(target=self._drain, daemon=True)
        self._reader.start()
        threading.Thread(target=self._reap, daemon=True).start()

    @property
    def tail(self) -> str:
        return self._transcript.tail

    def wait(self, seconds: float) -> int | None:
        """The exit status, or None while it runs."""
        return self._popen.returncode if self._ended.wait(seconds) else None

    def take_output(self) -> str:
        with self._lock:
            text, self._pending = "".join(self._pending), []
        return text

    def stop(self) -> None:
        if sys.platform == "win32":
            argv = ["taskkill", "/T", "/F", "/PID", str(self._popen.pid)]
            subprocess.run(argv, capture_output=True, creationflags=subprocess.CREATE_NO_WINDOW)
        else:
            family = self._family()
            self._popen.send_signal(signal.SIGINT)
            self.wait(GRACE)
            signal_all([-self._popen.pid], signal.SIGKILL)
            signal_all(family | self._family(), signal.SIGKILL)
        self.wait(GRACE)

    def _family(self) -> set[int]:
        return family_of(self._mark, [self._popen.pid] if self._popen.returncode is None else [])

    def _reap(self) -> None:
        self._popen.wait()
        self._exited.set()
        GROUPS.toggle(self._popen.pid)
        # A daemon that a test started can hold the pipe open for good.
        self._reader.join(0.2)
        self._ended.set()

    def _drain(self) -> None:
        assert self._popen.stdout
        with self._popen.stdout as pipe:
            while data := os.read(pipe.fileno(), 1 << 16):
                if text := self._transcript.add(data):
                    with self._lock:
                        self._pending.append(text)
                # pytest writes a dot for each test, and waking for each would slow it.
                if len(data) < 1000 and not data.strip(b"."):
                    self._exited.wait(GATHER_DOTS)


def describe_exit(status: int) -> str:
    if status >= 0:
        # Windows reports a fault as a large status, best known in hexadecimal.
        return f"exited with status {status:#x}" if status > 0xFFFF else f"exited with status {status}"
    try:
        name = signal.Signals(-status).name
    except ValueError:
        name = f"signal {-status}"
    return f"was killed by {name}" + (", which often means that memory ran out" if name == "SIGKILL" else "")
