"""Starts pydevd inside the pytest process. debugpy's own adapter is left out, since it listens on TCP ports."""

from __future__ import annotations

import contextlib
import os
import signal
import sys
import threading
from importlib import import_module
from types import FrameType
from typing import Any, Iterator

from ferry_agent.debug.wire import Wire
from ferry_agent.job import Debug, Json
from ferry_agent.layout.model import absolute
from ferry_agent.session.context import Context
from ferry_agent.stdin import take_stdin

AGENT = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))


def load_debugpy(sites: list[str]) -> str | None:
    """Gives the reason if it cannot. `sites` is on the path only meanwhile, so tests import what they always do."""
    os.environ.setdefault("PYDEVD_DISABLE_FILE_VALIDATION", "1")
    sys.path[:0] = sites
    try:
        import_module("debugpy.server")
    except ImportError as error:
        return (
            f"Debugging needs debugpy, which {sys.executable} cannot import ({error}). "
            f"Install it with `{sys.executable} -m pip install debugpy`, or set the target's `install` to `auto`."
        )
    finally:
        for site in sites:
            sys.path.remove(site)
    return None


def launch_arguments(context: Context, debug: Debug, root: str) -> Json:
    # Ferry starts Python with `-c`, whose frame would count as the user's.
    rules = [{"module": "__main__", "include": False}]
    if context.installed:
        rules.append({"path": os.path.join(context.installed["site"], "**"), "include": True})
    return {
        "justMyCode": debug["justMyCode"],
        "rules": rules,
        "showReturnValue": True,
        # Ferry maps paths itself. Given any mapping, pydevd offers the text of the files outside it.
        "pathMappings": [{"localRoot": root, "remoteRoot": root}],
    }


class Engine:
    def __init__(self, context: Context, debug: Debug) -> None:
        """Returns once the editor has set its breakpoints."""
        self._interrupted = False
        pydevd: Any = import_module("pydevd")
        self._pydevd = pydevd
        root, layout = context.root, context.installed
        wire = Wire(take_stdin(), context.channel, launch_arguments(context, debug, root))
        installed = {absolute(layout["site"], n): f for n, f in layout["sources"].items()} if layout else {}
        context.channel.emit(
            {
                "type": "debugger",
                "session": os.path.splitext(os.path.basename(context.path))[0],
                "root": root,
                "installed": {name: file for name, file in installed.items() if name.endswith(".py")},
            }
        )
        own = (os.path.dirname(str(import_module("debugpy").__file__)), AGENT)
        dial, self._pydevd.start_client = self._pydevd.start_client, lambda *_: wire
        try:
            self._pydevd.settrace(
                "ferry", suspend=False, notify_stdin=False, dont_trace_start_patterns=tuple(f + os.sep for f in own)
            )
        finally:
            self._pydevd.start_client = dial
        self._debugger = self._pydevd.get_global_debugger()
        signal.signal(signal.SIGINT, self._interrupt)
        if hasattr(os, "register_at_fork"):
            # Nobody could resume a child that stopped at a breakpoint.
            os.register_at_fork(after_in_child=self._forget_breakpoints)

    def stop_at(self, error: BaseException, frame: FrameType) -> None:
        """Pauses on an exception that has been caught already, until the user goes on."""
        profiler = sys.getprofile()

        def pause(*_: object) -> None:
            sys.setprofile(profiler if callable(profiler) else None)
            raised = (type(error), error, error.__traceback__)
            self._debugger.do_stop_on_unhandled_exception(threading.current_thread(), frame, {id(frame): frame}, raised)

        # pydevd expects to pause inside a callback, where Python traces nothing. Else it would stop in its own code.
        sys.setprofile(pause)
        sys.getprofile()  # Any call sets it off.
        if self._interrupted:  # pydevd swallows it here.
            raise KeyboardInterrupt

    def _forget_breakpoints(self) -> None:
        for breakpoints in self._debugger.breakpoints.values():
            breakpoints.clear()
        self._debugger.do_wait_suspend = lambda *_, **__: None

    def _interrupt(self, *_: object) -> None:
        """Stop ends a paused test where it stands, and lets its fixtures be torn down without another pause."""
        self._interrupted = True
        self._pydevd.PyDevdAPI().request_disconnect(self._debugger, resume_threads=True)
        raise KeyboardInterrupt


@contextlib.contextmanager
def debugging(context: Context, debug: Debug) -> Iterator[list[object]]:
    """Gives the plugins of a debug run."""
    from ferry_agent.debug.plugin import Debugged

    engine = Engine(context, debug)
    yield [Debugged(context.places, engine.stop_at if debug["stopOnFailure"] else None)]
