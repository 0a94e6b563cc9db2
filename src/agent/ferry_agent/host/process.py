"""pytest or an installer: starting it, draining what it prints, and ending it with all that it started."""

from __future__ import annotations

import codecs
import contextlib
import glob
import os
import signal
import subprocess
import sys
import threading
from typing import Callable, Protocol

AGENT_FOLDER = os.path.dirname(os.path.dirname(os.path.dirname(os.path.abspath(__file__))))
# The current folder comes off the path until the agent has its own modules.
START = (
    "import sys; sys.path[:] = [p for p in sys.path if p] + [sys.argv[1]];"
    "from ferry_agent.session.main import main; main(sys.argv[2], sys.argv[3])"
)
MARK = "FERRY_RUN"
# Each process's mark begins with this, so that they can all be found once the agent is dead.
AGENT_MARK = os.urandom(8).hex()
TAIL = 16_000
# Seconds for fixtures to be torn down after Stop.
GRACE = 2.0


def session_argv(python: str, task: str, path: str) -> list[str]:
    return [python, "-c", START, AGENT_FOLDER, task, path]


def scan_processes(mark: str) -> tuple[dict[int, int], set[int]]:
    """Each process's parent, and the processes that inherited the mark."""
    parents: dict[int, int] = {}
    marked = set()
    for folder in glob.glob("/proc/[0-9]*"):
        pid = int(os.path.basename(folder))
        with contextlib.suppress(OSError, IndexError, ValueError):
            with open(f"{folder}/stat", "rb") as file:
                parents[pid] = int(file.read().rpartition(b")")[2].split()[1])
            with open(f"{folder}/environ", "rb") as file:
                if f"{MARK}={mark}".encode() in file.read():
                    marked.add(pid)
    if not parents:
        with contextlib.suppress(OSError):
            numbers = subprocess.run(["ps", "-A", "-o", "pid=", "-o", "ppid="], capture_output=True).stdout.split()
            parents = dict(zip(map(int, numbers[::2]), map(int, numbers[1::2])))
    return parents, marked


def descendants(roots: set[int], parents: dict[int, int]) -> set[int]:
    """With the roots."""
    family = set(roots)
    while children := {pid for pid, parent in parents.items() if parent in family} - family:
        family |= children
    return family


class Groups:
    """The process groups that are live. The listener hears the whole list at each change."""

    def __init__(self) -> None:
        self.listener: Callable[[str], None] | None = None
        self._live: set[int] = set()
        self._lock = threading.Lock()

    def toggle(self, group: int) -> None:
        with self._lock:
            self._live ^= {group}
            if listener := self.listener:
                listener(" ".join(map(str, self._live)))


GROUPS = Groups()


class Running(Protocol):
    """What a supervisor needs of whatever carries out an attempt."""

    tail: str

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
        self.room = room
        self.tail = ""
        self._pending: list[str] = []
        self._lock = threading.Lock()
        self._ended = threading.Event()
        self._reader = threading.Thread(target=self._drain, daemon=True)
        self._reader.start()
        threading.Thread(target=self._reap, daemon=True).start()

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
            with contextlib.suppress(OSError):
                os.killpg(self._popen.pid, signal.SIGKILL)
            for pid in family | self._family():
                with contextlib.suppress(OSError):
                    os.kill(pid, signal.SIGKILL)
        self.wait(GRACE)

    def _family(self) -> set[int]:
        """Its descendants, also those in sessions of their own. On Linux the mark finds orphans too."""
        parents, marked = scan_processes(self._mark)
        return descendants(marked | ({self._popen.pid} if self._popen.returncode is None else set()), parents)

    def _reap(self) -> None:
        self._popen.wait()
        GROUPS.toggle(self._popen.pid)
        # A daemon that a test started can hold the pipe open for good.
        self._reader.join(0.2)
        self._ended.set()

    def _drain(self) -> None:
        assert self._popen.stdout
        decoder = codecs.getincrementaldecoder("utf-8")("replace")
        with self._popen.stdout as pipe:
            while data := os.read(pipe.fileno(), 1 << 16):
                text = decoder.decode(data).replace("\r\n", "\n")
                with self._lock:
                    self.tail = (self.tail + text)[-TAIL:]
                    if self.room > 0:
                        self._pending.append(text[: self.room])
                        self.room -= len(text)


def describe_exit(status: int) -> str:
    if status >= 0:
        # Windows reports a fault as a large status, best known in hexadecimal.
        return f"exited with status {status:#x}" if status > 0xFFFF else f"exited with status {status}"
    try:
        name = signal.Signals(-status).name
    except ValueError:
        name = f"signal {-status}"
    return f"was killed by {name}" + (", which often means that memory ran out" if name == "SIGKILL" else "")
