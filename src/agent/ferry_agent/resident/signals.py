"""What passes between the supervisor and a running attempt. Each holds what it calls, since tests patch modules."""

from __future__ import annotations

import _thread
import fcntl
import os
import signal
import threading

from ferry_agent.host.process import GRACE

# Each costs a file in the outbox.
LOCKSTEP_TESTS = 50


class Interrupter:
    """Raises KeyboardInterrupt in the thread that entered it, on Stop or once the supervisor is gone."""

    def __init__(self, flag: str, lock: str) -> None:
        self._flag = flag
        self._lock = open(lock, "rb")  # noqa: SIM115
        self._access, self._flock, self._kill = os.access, fcntl.flock, signal.pthread_kill
        self._thread = threading.get_ident()
        self._is_main = threading.current_thread() is threading.main_thread()
        self._turn = _thread.allocate_lock()
        self._armed = _thread.allocate_lock()

    def __enter__(self) -> None:
        self._armed.acquire()
        # Unknown to `threading`, so that tests neither count it nor trace it.
        _thread.start_new_thread(self._watch, ())

    def __exit__(self, *_: object) -> None:
        with self._turn:
            self._armed.release()

    def _watch(self) -> None:
        pause = 0.05
        while not self._armed.acquire(timeout=pause):
            if self._access(self._flag, 0) or self._is_abandoned():
                pause = GRACE
                with self._turn:
                    if self._armed.locked():
                        self._interrupt()
        try:
            self._lock.close()
        except OSError:  # A test closed it.
            return

    def _is_abandoned(self) -> bool:
        try:
            self._flock(self._lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError:
            return False
        return True

    def _interrupt(self) -> None:
        if self._is_main:
            self._kill(self._thread, signal.SIGINT)
        else:
            import ctypes

            ctypes.pythonapi.PyThreadState_SetAsyncExc(
                ctypes.c_ulong(self._thread), ctypes.py_object(KeyboardInterrupt)
            )


class Lockstep:
    """A pytest plugin that holds each test until its start is in the outbox: it may take the whole driver along."""

    def __init__(self, name: str) -> None:
        self._flag = name + ".pause"
        self._left = LOCKSTEP_TESTS
        self._make, self._access = os.mkdir, os.access
        self._never = _thread.allocate_lock()
        self._never.acquire()

    def pytest_runtest_logstart(self) -> None:
        if self._left:
            self._left -= 1
            self._make(self._flag)
            while self._access(self._flag, 0):
                self._never.acquire(timeout=0.005)
