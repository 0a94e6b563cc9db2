"""Decides, once a pytest process has ended, what to report and whether the run needs another."""

from __future__ import annotations

import os
import re
from collections import Counter
from typing import Callable

from ferry_agent.host.ending import finished
from ferry_agent.host.ledger import Ledger
from ferry_agent.host.process import describe_exit
from ferry_agent.job import Attempt, Json
from ferry_agent.places import Places
from ferry_agent.saved_as import explain_config

NO_TESTS = 5
USAGE_ERROR = 4
# The flags of plugins that are often in `addopts` and declared only where Ferry does not look, such as tox.ini.
PLUGINS = {
    "pytest-cov": r"--cov(-report|-branch|-append|-config|-fail-under|-context)?|--no-cov(-on-fail)?",
    "pytest-xdist": r"-n(\d*|auto|logical)|--numprocesses|--dist",
    "pytest-asyncio": r"--asyncio-mode",
    "pytest-rerunfailures": r"--reruns(-delay)?",
    "pytest-benchmark": r"--benchmark-[\w-]+",
}
COVERAGE_GATE = "FAIL Required test coverage of"
ANSI = re.compile(r"\x1b\[[0-9;]*m")
# How pytest reports a mistake in an INI file, and in a TOML file.
BROKEN_CONFIG = re.compile(r"^ERROR: (.+?\.(?:ini|cfg|toml)):(?:(\d+):|.*\(at line (\d+))?", re.M)
DUMPED_FRAME = re.compile(r'File "(.+)", line (\d+),? in (\S+)')


class Verdict:
    def __init__(self, attempt: Attempt, emit: Callable[[Json], None]) -> None:
        self._attempt = attempt
        self._emit = emit
        self.failures = 0

    def judge(self, ledger: Ledger, status: int, output: str) -> Json | None:
        """The run's `finished` event, or None after changing the attempt so that the next one gets further."""
        end = self._judge(ledger, status, output)
        return {**end, "undeclared": ledger.notes["undeclared"]} if end and "undeclared" in ledger.notes else end

    def _judge(self, ledger: Ledger, status: int, output: str) -> Json | None:
        attempt, notes = self._attempt, ledger.notes
        output = ANSI.sub("", output).strip()
        if "unusable" in notes:
            end = finished("target", notes["unusable"])
            return {**end, "lack": notes["lack"]} if "lack" in notes else end
        if "deferred" in notes and (options := attempt["job"].get("options")):
            attempt["job"]["args"], options["deferred"] = notes["deferred"]
            return None
        if "unknown" in notes:
            return unknown_options(notes["unknown"])
        if "missing" in notes:
            return missing_options(notes["missing"])
        if "strayed" in notes and not attempt["fenced"]:
            attempt["fenced"] = True
            return None
        if "seen" in notes and attempt["seen"] is None:
            attempt["seen"] = notes["seen"]
            return None
        cause = notes.get("halt") or notes.get("cause") or f"Python {describe_exit(status)}"
        if ledger.collected:
            attempt["plan"] = ledger.plan
        elif "resumed" not in notes:
            return self._judge_collection(ledger, status, cause, output)
        return self._judge_tests(ledger, status, cause, output)

    def _judge_collection(self, ledger: Ledger, status: int, cause: str, output: str) -> Json | None:
        broken = self._attempt["broken"]
        unfinished = [file for file, depth in ledger.importing.items() if depth > 0 and file not in broken]
        culprit = unfinished[-1] if unfinished else None
        if culprit is not None:
            known = [f"{cause} while this file was imported.", ledger.last_stderr(), last_words(output)]
            broken[culprit] = "\n\n".join(filter(None, known))
            return None
        blame = ledger.notes.get("blame")
        if blame and blame["file"] not in broken:
            broken[blame["file"]] = blame["message"]
            return None
        root, job = self._attempt["root"], self._attempt["job"]
        places = Places(root, None)
        if unreadable := explain_config(output, os.path.join(root, job["cwd"]), job["args"], places):
            path, message = unreadable
            return blaming(finished("usage", message), places.relative(path), 1)
        if status == USAGE_ERROR and "exit" in ledger.notes:
            end, config = usage_error(output), BROKEN_CONFIG.search(output)
            return blaming(end, places.relative(config[1]), int(config[2] or config[3] or 1)) if config else end
        if "exit" in ledger.notes and status == 0:
            return finished("usage", f"pytest ended without collecting tests. Check its arguments.\n{output[-2000:]}")
        return finished("target", f"pytest ended before it had collected the tests. {cause}.\n{output[-4000:]}")

    def _judge_tests(self, ledger: Ledger, status: int, cause: str, output: str) -> Json | None:
        attempt, notes = self._attempt, ledger.notes
        orderly = "exit" in notes and "cause" not in notes
        # Under xdist, tests beside the one that halted the session are cut short through no fault of their own.
        victims = list(ledger.running) if not orderly or ("halt" in notes and len(ledger.running) == 1) else []
        for test in victims:
            result = crash_result(test, cause, output, ledger.last_stderr(), Places(attempt["root"], attempt["layout"]))
            self._emit({"type": "result", "result": result})
        attempt["done"] += ledger.done + victims
        self.failures += ledger.failures + len(victims)
        left = Counter(test for test, _ in attempt["plan"] or ()) - Counter(attempt["done"])
        if left:
            if 0 < notes.get("maxfail", 0) <= self.failures:
                return finished("done", f"pytest stopped after {self.failures} failed (-x or --maxfail).")
            # xdist gives up after a few dead workers.
            if "halt" in notes or (orderly and "worker died" not in notes):
                return finished("done", notes.get("halt") or "pytest ended without running it.")
            return None if ledger.done or victims else finished("done", f"{cause} between tests.")
        explained = self.failures or ledger.collection_errors or "error left out" in notes
        if not victims and (not orderly or (status not in (0, NO_TESTS) and not explained)):
            # --cov-fail-under is bound to trip on a part of the suite.
            partial = orderly and status == 1 and COVERAGE_GATE in output and self._is_partial()
            words = "\n".join(output.splitlines()[-12:])
            message = f"{cause}, outside any test.\n{words}"
            self._emit({"type": "problem", "message": message, "fatal": not partial})
        return finished("done")

    def _is_partial(self) -> bool:
        """Typed folders are how a CI script names its whole suite."""
        job, root = self._attempt["job"], self._attempt["root"]
        asked = job["selection"]
        only_folders = all(os.path.isdir(os.path.join(root, word)) for word in asked["words"])
        return bool(job.get("shards") or asked["include"] or asked["exclude"] or not only_folders)


def blaming(end: Json, file: str | None, line: int) -> Json:
    return {**end, "location": {"file": file, "line": line}} if file else end


def usage_error(output: str) -> Json:
    text = output[max(output.rfind("ERROR: "), 0) :]
    text = re.sub(r"^ERROR: (usage: .*?\n\S[^\n]*?: error: )?", "", text, flags=re.S)
    text = re.sub(r"\n\s*(inifile|rootdir): .*", "", text).strip()
    return finished("usage", f"pytest refused its arguments or config: {text}")


def missing_options(options: list[Json]) -> Json:
    def describe(option: Json) -> str:
        name, choices = option["name"], "|".join(map(str, option["choices"] or ()))
        example = name if option["action"].startswith("store_") else f"{name}={choices or 'VALUE'}"
        about = f" ({option['help']})" if option["help"] else ""
        return f"The option {name}{about} is required and has no value. Give it one, as in {example}."

    return {**finished("usage", "\n".join(map(describe, options))), "missing": options}


def unknown_options(meant: dict[str, str]) -> Json:
    owners = {name: plugin for name in meant for plugin, flags in PLUGINS.items() if re.fullmatch(flags, name)}
    hints = [f" Did you mean {other}?" for name, other in meant.items() if other and name not in owners]
    if plugins := " and ".join(dict.fromkeys(owners.values())):
        hints.append(f" pytest has not loaded {plugins} here. List that among the project's test dependencies.")
    hint = "".join(hints) or " `ferry discover` lists the options."
    return finished(
        "usage", f"pytest refused its arguments or config: unrecognized arguments: {' '.join(meant)}.{hint}"
    )


def last_words(output: str) -> str:
    """The stack that faulthandler, pytest-timeout or pytest itself printed on the way down, if any."""
    start = re.search(r"Fatal Python error|Windows fatal exception|\++ Timeout \++|INTERNALERROR>", output)
    return output[start.start() :] if start else ""


def crash_result(test: str, cause: str, output: str, stderr: str, places: Places) -> Json:
    details = last_words(output)
    frames = [places.frame(path, int(line), name) for path, line, name in DUMPED_FRAME.findall(details)]
    if "most recent call first" not in details:
        frames.reverse()
    timed_out = " It ran into its time limit." if details.startswith("+") else ""
    failure: Json = {
        "phase": "crash",
        "message": f"{cause} during this test.{timed_out}\n{stderr}".strip(),
        "details": details,
        "frames": frames,
    }
    inner = next((frame for frame in frames if "file" in frame and "line" in frame), None)
    if inner:
        failure["location"] = {"file": inner["file"], "line": inner["line"]}
    return {"id": test, "outcome": "errored", "duration": 0, "failures": [failure]}
