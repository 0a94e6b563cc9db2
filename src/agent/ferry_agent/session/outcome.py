"""Folds all of one test's reports into its result."""

from __future__ import annotations

import contextlib
from typing import Any, Iterable

from pytest import TestReport

from ferry_agent.job import Json
from ferry_agent.session.failures import ANSI, clip, skip_reason

PHASES = ["setup", "call", "teardown"]
OUTPUT_LIMIT = 1_000_000
LIST_LIMIT = 1000
FAILURE_LIMIT = 20
# Set on a failed report. It is plain data, so it survives the copies that subtests and pytest-forked make.
DETAIL = "ferry_detail"


def subtest_name(report: Any) -> str | None:
    describe = getattr(report, "_sub_test_description", None) or getattr(report, "sub_test_description", None)
    return clip(describe(), 500) if describe else None


def outcome_of(report: Any) -> str:
    if report.failed:
        return "failed" if report.when == "call" else "errored"
    if hasattr(report, "wasxfail"):
        return "xfailed" if report.skipped else "xpassed"
    return str(report.outcome)


def deciding_report(reports: list[Any]) -> Any:
    """None when the test's body never got a verdict."""
    failed = [report for report in reports if report.failed]
    if failed:
        return next((report for report in failed if report.when != "call"), failed[0])
    own = [report for report in reports if subtest_name(report) is None]
    return next((r for r in own if r.when == "call" or (r.when == "setup" and r.skipped)), None)


def describe_failure(report: Any) -> Json:
    details = clip(ANSI.sub("", report.longreprtext))
    crash = getattr(getattr(report.longrepr, "reprcrash", None), "message", None)
    name = subtest_name(report)
    return {
        "phase": report.when if report.when in PHASES else "crash",
        "message": clip(ANSI.sub("", crash)) if crash else details,
        "details": details,
        "frames": [],
        **({"subtest": name} if name else {}),
        **getattr(report, DETAIL, {}),
    }


def captured(reports: list[Any]) -> str:
    # Each report repeats the sections of the phases before it.
    sections = dict.fromkeys((title, clip(text, OUTPUT_LIMIT)) for report in reports for title, text in report.sections)
    return clip("".join(f"----- {title} -----\n{text.rstrip()}\n" for title, text in sections), OUTPUT_LIMIT + 1000)


def properties(report: Any) -> list[list[str]]:
    """Tests can put anything here, also what is no pair or has no text."""
    found = []
    for pair in report.user_properties[:LIST_LIMIT]:
        with contextlib.suppress(Exception):
            name, value = pair
            found.append([clip(str(name), 2000), clip(str(value), 2000)])
    return found


def is_bare_pass(report: Any) -> bool:
    return (
        type(report) is TestReport
        and report.outcome == "passed"
        and not (report.sections or report.user_properties or hasattr(report, "wasxfail"))
    )


def duration_of(reports: Iterable[Any]) -> float:
    seconds: float = sum(report.duration for report in reports)
    return seconds if 0 <= seconds < 1e9 else 0


def fold(test: str, reports: list[Any]) -> Json | None:
    # Most tests end so, and in a suite of quick ones all that follows would show.
    if [report.when for report in reports] == PHASES and all(map(is_bare_pass, reports)):
        return {"id": test, "outcome": "passed", "duration": duration_of(reports)}
    # A rerun plugin gives a failed attempt an outcome of its own, and tries again.
    retries = [index for index, report in enumerate(reports) if report.outcome not in ("passed", "failed", "skipped")]
    if retries:
        restart = next((i for i in range(retries[-1] + 1, len(reports)) if reports[i].when == "setup"), retries[-1] + 1)
        # Subtests are reported at once, so they come before the setup report that the plugin held back.
        reports = [r for r in reports[retries[-1] + 1 : restart] if subtest_name(r)] + reports[restart:]
    deciding = deciding_report(reports)
    if deciding is None:
        return None
    subtests = [(name, report) for report in reports if (name := subtest_name(report))]
    seconds = duration_of(report for report in reports if not subtests or subtest_name(report) is None)
    result: Json = {"id": test, "outcome": outcome_of(deciding), "duration": seconds}
    failed = [report for report in reports if report.failed]
    if any(report.failed for _, report in subtests):
        # pytest adds a bare count of the failed subtests, which says nothing new.
        failed = [report for report in failed if subtest_name(report) or not isinstance(report.longrepr, str)]
    failed.sort(key=lambda report: report is not deciding)
    reason = getattr(deciding, "wasxfail", None) if hasattr(deciding, "wasxfail") else None
    extras = {
        "reason": clip(str(reason)) if reason is not None else deciding.skipped and skip_reason(deciding),
        "failures": [describe_failure(report) for report in failed[:FAILURE_LIMIT]],
        "output": captured(reports),
        "subtests": [{"name": name, "outcome": outcome_of(report)} for name, report in subtests[:LIST_LIMIT]],
        "reruns": len(retries),
        "properties": properties(reports[-1]),
    }
    result.update((key, value) for key, value in extras.items() if value)
    return result
