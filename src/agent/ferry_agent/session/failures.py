"""Describes exceptions: the message, the failing line, the stack and, for a comparison, both sides."""

from __future__ import annotations

import pprint
import re
import traceback
from types import FrameType, TracebackType
from typing import Any, Iterator, Sized

from ferry_agent.job import Json
from ferry_agent.places import Places
from ferry_agent.saved_as import explain_source

TEXT_LIMIT = 200_000
FRAME_LIMIT = 100
# Larger collections take too long to lay out, and make a diff that nobody reads.
ITEM_LIMIT = 20_000
MACHINERY = ("_pytest", "pluggy", "ferry_agent", "importlib", "unittest")
ANSI = re.compile(r"\x1b\[[0-9;]*m")


def clip(text: str, limit: int = TEXT_LIMIT) -> str:
    if len(text) <= limit:
        return text
    notice = f"[{len(text) - limit:,} characters cut off here: Ferry's limit is {limit:,}]"
    return f"{text[: limit // 2]}\n{notice}\n{text[-limit // 2 :]}"


def is_machinery(frame: FrameType) -> bool:
    return str(frame.f_globals.get("__name__")).partition(".")[0] in MACHINERY


def walk(trace: TracebackType | None) -> Iterator[TracebackType]:
    while trace:
        yield trace
        trace = trace.tb_next


def stack(error: BaseException, places: Places) -> list[Json]:
    """Innermost first, without pytest's own frames."""
    steps = [step for step in walk(error.__traceback__) if not is_machinery(step.tb_frame)][::-1]
    if len(steps) > FRAME_LIMIT:
        steps = steps[: FRAME_LIMIT // 2] + steps[-FRAME_LIMIT // 2 :]
    return [places.frame(s.tb_frame.f_code.co_filename, s.tb_lineno, s.tb_frame.f_code.co_name) for s in steps]


def failing_line(frames: list[Json], file: str) -> Json:
    known = [frame for frame in frames if "file" in frame and "line" in frame]
    best = next((frame for frame in known if frame["file"] == file), known[0] if known else None)
    return {"location": {"file": best["file"], "line": best["line"]}} if best else {}


def show(value: object) -> str:
    if isinstance(value, str):
        return clip(value)
    if isinstance(value, Sized) and type(value).__module__ == "builtins" and len(value) > ITEM_LIMIT:
        raise ValueError("too large to show")
    return clip(pprint.pformat(value, width=60))


def sides(actual: object, expected: object) -> Json:
    try:
        # Beside another type a string needs its quotes, or 1 and "1" would look the same.
        if isinstance(actual, str) != isinstance(expected, str):
            actual, expected = (repr(side) if isinstance(side, str) else side for side in (actual, expected))
        return {"actual": show(actual), "expected": show(expected)}
    except Exception:
        return {}


def unittest_sides(error: BaseException) -> Json:
    for step in walk(error.__traceback__):
        frame = step.tb_frame
        if frame.f_code.co_name == "assertEqual" and frame.f_globals.get("__name__") == "unittest.case":
            return sides(frame.f_locals.get("first"), frame.f_locals.get("second"))
    return {}


def describe_exception(error: BaseException, file: str, places: Places) -> Json:
    frames = stack(error, places)
    found: Json = {"frames": frames, **failing_line(frames, file)}
    kind = type(error).__name__
    if kind == "FixtureLookupError":
        found["message"] = f"fixture {getattr(error, 'argname', '')!r} not found"
    elif kind in ("DocTestFailure", "UnexpectedException", "MultipleDoctestFailures"):
        found.update(describe_doctest(getattr(error, "failures", [error])[0], places))
    elif isinstance(error, AssertionError):
        found.update(unittest_sides(error))
    return found


def describe_doctest(failure: Any, places: Places) -> Json:
    found: Json = {"frames": []}
    file = places.source(failure.test.filename)
    if file and failure.test.lineno is not None:
        found["location"] = {"file": file, "line": failure.test.lineno + failure.example.lineno + 1}
    if hasattr(failure, "got"):
        found.update(sides(failure.got, failure.example.want))
        found["message"] = (
            f"Expected {failure.example.want.strip() or 'nothing'}, got {failure.got.strip() or 'nothing'}"
        )
    else:
        found["message"] = traceback.format_exception_only(*failure.exc_info[:2])[-1].strip()
    found["message"] = clip(found["message"])
    return found


def describe_import_error(error: BaseException | None, file: str, text: str | None, places: Places) -> Json:
    while error is not None and type(error).__name__ == "CollectError" and error.__cause__:
        error = error.__cause__
    found: Json = {"file": file}
    if error is not None:
        if isinstance(error, SyntaxError) and places.relative(error.filename) == file and error.lineno:
            found["line"] = error.lineno
        elif (place := failing_line(stack(error, places), file).get("location")) and place["file"] == file:
            found["line"] = place["line"]
        if isinstance(error, ModuleNotFoundError) and error.name:
            found["missingModule"] = error.name
        if text is None or isinstance(error, (ImportError, SyntaxError)):
            text = summarise(error)
        if isinstance(error, (SyntaxError, ValueError)) and (path := being_compiled(error)):
            text = "\n".join(filter(None, [explain_source(path, places), text]))
        elif isinstance(error, (SyntaxError, ValueError)) and re.match("source code .*null bytes", str(error)):
            # Python drops its own frames from the traceback of an import.
            text = f"The module imported last below holds NUL bytes, as UTF-16 does. Save it as UTF-8.\n{text}"
    return {**found, "message": clip(ANSI.sub("", text or ""))}


def being_compiled(error: BaseException) -> str | None:
    """An error about NUL bytes names no file, but the frame of Python's or pytest's that was compiling it does."""
    if isinstance(error, SyntaxError) and error.filename:
        return error.filename
    for step in reversed(list(walk(error.__traceback__))):
        frame = step.tb_frame
        name = {"source_to_code": "path", "_rewrite_test": "fn"}.get(frame.f_code.co_name)
        if name and name in frame.f_locals:
            return str(frame.f_locals[name])
    return None


def summarise(error: BaseException) -> str:
    """The cause on the first line, then the traceback without pytest's own frames."""
    own = [(step.tb_frame, step.tb_lineno) for step in walk(error.__traceback__) if not is_machinery(step.tb_frame)]
    if isinstance(error, SyntaxError):
        own = [step for step in own if step[0].f_globals.get("__name__") != "ast"]
    *where, cause = traceback.format_exception_only(type(error), error)
    return "".join([cause, *traceback.StackSummary.extract(iter(own)).format(), *where]).rstrip()


def skip_reason(report: Any) -> str:
    reason = report.longrepr[2] if isinstance(report.longrepr, tuple) else report.longrepr or ""
    return clip(re.sub(r"^Skipped:? ?", "", str(reason)))
