"""Lends the process to an attempt, and takes back all that belongs to a process rather than to a module."""

from __future__ import annotations

import atexit
import contextlib
import decimal
import faulthandler
import fcntl
import gc
import importlib
import linecache
import locale
import logging
import os
import random
import signal
import socket
import sys
import tempfile
import threading
import time
import typing
import warnings
from typing import Any, Callable, Iterator

from ferry_agent.resident.modules import Modules


def umask() -> int:
    mask = os.umask(0o077)
    os.umask(mask)
    return mask


SETTINGS: list[tuple[Callable[[], Any], Callable[[Any], object]]] = [
    (umask, os.umask),
    (sys.getrecursionlimit, sys.setrecursionlimit),
    (sys.getswitchinterval, sys.setswitchinterval),
    (socket.getdefaulttimeout, socket.setdefaulttimeout),
    (lambda: decimal.getcontext().copy(), decimal.setcontext),
    (lambda: locale.setlocale(locale.LC_ALL), lambda value: locale.setlocale(locale.LC_ALL, value)),
    (gc.isenabled, lambda on: gc.enable() if on else gc.disable()),
    (logging.getLoggerClass, logging.setLoggerClass),
    (logging.getLogRecordFactory, logging.setLogRecordFactory),
    (lambda: vars(threading)["_trace_hook"], threading.settrace),
    (lambda: vars(threading)["_profile_hook"], threading.setprofile),
    (sys.getprofile, sys.setprofile),
    (sys.gettrace, sys.settrace),
]


@contextlib.contextmanager
def borrowed_process(output: str, modules: Modules) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        for part in (environment(), settings(), imports(), streams(output)):
            stack.enter_context(part)
        stack.callback(collect_garbage)
        for part in (handlers(), loggers(modules), concurrency()):
            stack.enter_context(part)
        stack.enter_context(warnings.catch_warnings())
        # First to be undone, since the rest calls functions that a test may have left patched.
        stack.callback(modules.restore)
        stack.enter_context(exit_functions(modules))
        yield


def collect_garbage() -> None:
    """Or the next attempt would meet this one's finalizers, and its classes in `__subclasses__()` and type hints."""
    for clear in vars(typing).get("_cleanups", ()):
        clear()
    overloads = vars(typing).get("_overload_registry", {})
    for name in overloads.keys() - sys.modules.keys():
        del overloads[name]
    gc.collect()


@contextlib.contextmanager
def environment() -> Iterator[None]:
    mapping, variables, temporary = os.environ, dict(os.environ), tempfile.tempdir
    try:
        folder = os.getcwd()
    except OSError:
        folder = "/"
    tempfile.tempdir = None
    try:
        yield
    finally:
        vars(os)["environ"], tempfile.tempdir = mapping, temporary
        for name in mapping.keys() - variables.keys():
            del mapping[name]
        mapping.update(variables)
        time.tzset()
        os.chdir(folder if os.path.isdir(folder) else "/")


@contextlib.contextmanager
def settings() -> Iterator[None]:
    saved = [(write, read()) for read, write in SETTINGS]
    try:
        yield
    finally:
        for write, value in saved:
            write(value)
        random.seed()


def forget_files() -> None:
    sys.path_importer_cache.clear()
    importlib.invalidate_caches()
    for name in ("importlib.metadata", "importlib_metadata"):
        with contextlib.suppress(KeyError, AttributeError):
            sys.modules[name].FastPath.__new__.cache_clear()
    with contextlib.suppress(KeyError, AttributeError):
        sys.modules["zipimport"]._zip_directory_cache.clear()


@contextlib.contextmanager
def imports() -> Iterator[None]:
    lists: list[list[Any]] = [sys.path, sys.meta_path, sys.path_hooks, sys.argv]
    saved, lines = [one[:] for one in lists], dict(linecache.cache)
    forget_files()
    try:
        yield
    finally:
        # A package that stays, such as six, needs the finder that it added.
        finders = [one for one in sys.meta_path if one not in saved[1] and type(one).__module__ in sys.modules]
        for one, content in zip(lists, saved):
            one[:] = content
        sys.meta_path += [one for one in finders if not isinstance(one, type)]
        linecache.cache.clear()
        linecache.cache.update(lines)
        forget_files()


def flush(*files: Any) -> None:
    for file in files:
        with contextlib.suppress(Exception):
            file.flush()


@contextlib.contextmanager
def streams(output: str) -> Iterator[None]:
    """A kernel's own streams have no descriptor, and lead to the command's result."""
    names = ["stdin", "stdout", "stderr"]
    saved = {key: getattr(sys, key) for name in names for key in (name, f"__{name}__")}
    flush(*saved.values())
    kept = {}
    for number in range(3):
        with contextlib.suppress(OSError):
            # Far from the numbers that a test closes or takes.
            kept[number] = fcntl.fcntl(number, fcntl.F_DUPFD_CLOEXEC, 200), os.get_inheritable(number)
    own = []
    try:
        for number, name in enumerate(names):
            opened = os.open(output, os.O_WRONLY | os.O_APPEND) if number else os.open(os.devnull, os.O_RDONLY)
            if opened != number:
                os.dup2(opened, number)
                os.close(opened)
            errors = "backslashreplace" if number == 2 else "strict"
            own.append(open(number, "w" if number else "r", 1, "utf-8", errors, closefd=False))  # noqa: SIM115
            vars(sys).update({name: own[-1], f"__{name}__": own[-1]})
        yield
    finally:
        flush(*own)
        vars(sys).update(saved)
        for number, (descriptor, inheritable) in kept.items():
            os.dup2(descriptor, number, inheritable)
            os.close(descriptor)


@contextlib.contextmanager
def handlers() -> Iterator[None]:
    is_main = threading.current_thread() is threading.main_thread()
    saved = {number: signal.getsignal(number) for number in signal.valid_signals()} if is_main else {}
    timer, dumping = signal.getitimer(signal.ITIMER_REAL), faulthandler.is_enabled()
    if is_main:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
    finally:
        if not timer[0]:
            signal.setitimer(signal.ITIMER_REAL, 0)
        for number, handler in saved.items():
            if handler is not None and signal.getsignal(number) is not handler:
                signal.signal(number, handler)
        faulthandler.cancel_dump_traceback_later()
        if dumping:
            faulthandler.enable(2)
        else:
            faulthandler.disable()


@contextlib.contextmanager
def loggers(modules: Modules) -> Iterator[None]:
    manager = logging.root.manager

    def real() -> list[logging.Logger]:
        return [logging.root, *(one for one in list(manager.loggerDict.values()) if isinstance(one, logging.Logger))]

    saved = {one: (one.handlers[:], one.filters[:], one.level, one.propagate, one.disabled) for one in real()}
    threshold = manager.disable
    try:
        yield
    finally:
        for one in real():
            if one in saved:
                one.handlers, one.filters, one.level, one.propagate, one.disabled = saved[one]
            elif one.name.partition(".")[0] in sys.modules:  # Its library stays, and will not set it up again.
                one.handlers = [handler for handler in one.handlers if not modules.is_foreign(handler)]
                one.disabled = False
            else:
                one.handlers, one.filters, one.level, one.propagate, one.disabled = [], [], 0, True, False
        logging.disable(threshold)


@contextlib.contextmanager
def concurrency() -> Iterator[None]:
    """A kernel runs commands inside its event loop, where a test could start none. A start method is set only once."""

    def swap(policy: object, loop: object, context: object) -> tuple[object, object, object]:
        events: Any = sys.modules.get("asyncio.events")
        starter: Any = getattr(sys.modules.get("multiprocessing.context"), "_default_context", None)
        if events:
            policy, events._event_loop_policy = events._event_loop_policy, policy
            running = events._get_running_loop()
            events._set_running_loop(loop)
            loop = running
        if starter:
            context, starter._actual_context = starter._actual_context, context
        return policy, loop, context

    saved = swap(None, None, None)
    try:
        yield
    finally:
        swap(*saved)


@contextlib.contextmanager
def exit_functions(modules: Modules) -> Iterator[None]:
    """Those of the project and of pytest run now, as they would when a process ends."""
    register, unregister = atexit.register, atexit.unregister
    asked: list[tuple[Any, tuple[Any, ...], dict[str, Any]]] = []

    def record(function: Any, /, *args: Any, **kwargs: Any) -> Any:
        if not modules.is_own_code(sys._getframe(1).f_globals):
            return register(function, *args, **kwargs)
        asked.append((function, args, kwargs))
        return function

    def forget(function: Any) -> None:
        asked[:] = [one for one in asked if one[0] != function]
        unregister(function)

    vars(atexit).update(register=record, unregister=forget)
    try:
        yield
    finally:
        vars(atexit).update(register=register, unregister=unregister)
        while asked:
            function, args, kwargs = asked.pop()
            with contextlib.suppress(Exception, SystemExit):
                function(*args, **kwargs)
