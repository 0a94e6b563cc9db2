"""What the end of a pytest process means for its run."""

from __future__ import annotations

import contextlib
import json
import subprocess
import sys

import pytest
from ferry_agent.host.ledger import Ledger
from ferry_agent.host.verdict import Verdict
from ferry_agent.job import first_attempt

TEST = "test_a.py::test_a"
PASSED_BUT_FAILED_THE_SESSION = [
    "!" + json.dumps(["plan", [[TEST, None]]]),
    json.dumps({"type": "collected", "unmatched": []}),
    json.dumps({"type": "result", "result": {"id": TEST, "outcome": "passed"}}),
    "!" + json.dumps(["exit", 1]),
]


@pytest.mark.parametrize(
    ("asked", "fatal"),
    [
        ({}, True),
        ({"first": [TEST]}, True),
        ({"words": ["."]}, True),
        ({"words": [TEST]}, False),
        ({"include": [{"path": "test_a.py"}]}, False),
        ({"exclude": [{"path": "test_b.py"}]}, False),
    ],
)
def test_a_gate_fails_a_run_of_all_tests_in_any_order(tmp_path, asked, fatal):
    assert problems(tmp_path, asked, "FAIL Required test coverage of 100% not reached.") == [("problem", fatal)]


@pytest.mark.parametrize("asked", [{"words": [TEST]}, {"include": [{"path": "test_a.py"}]}])
def test_any_other_failure_of_the_session_fails_a_run_of_some_tests(tmp_path, asked):
    assert problems(tmp_path, asked, "Required test coverage of 10% reached.\n1 leak") == [("problem", True)]


def test_a_broken_file_outside_the_selection_fails_nothing(tmp_path):
    assert problems(tmp_path, {"include": [{"path": "test_a.py"}]}, "", '!["error left out", true]') == []


def problems(tmp_path, asked, output, *notes):
    job = {"selection": {"include": [], "exclude": [], "words": [], **asked}}
    (tmp_path / "channel").write_text("\n".join([*notes, *PASSED_BUT_FAILED_THE_SESSION]) + "\n")
    events = []
    with contextlib.closing(Ledger(str(tmp_path / "channel"))) as ledger:
        ledger.read()
        verdict = Verdict(first_attempt(job, str(tmp_path), str(tmp_path), bundled=False), events.append)
        verdict.judge(ledger, 1, output)
    return [(event["type"], event["fatal"]) for event in events]


@pytest.mark.parametrize(
    ("name", "text", "line"),
    [
        ("pytest.ini", "[pytest]\n\nstray\n", 3),
        ("pyproject.toml", "[tool.pytest.ini_options]\naddopts = -q\n", 2),
        ("pyproject.toml", "\ufeff[tool.pytest.ini_options]\n", 1),
    ],
)
def test_a_config_that_pytest_cannot_read_is_located(tmp_path, name, text, line):
    (tmp_path / name).write_text(text, encoding="utf-8")
    done = subprocess.run([sys.executable, "-m", "pytest"], cwd=tmp_path, capture_output=True, text=True)
    (tmp_path / "channel").write_text("!" + json.dumps(["exit", done.returncode]) + "\n")
    with contextlib.closing(Ledger(str(tmp_path / "channel"))) as ledger:
        ledger.read()
        attempt = first_attempt({"cwd": "", "args": []}, str(tmp_path), str(tmp_path), bundled=False)
        end = Verdict(attempt, print).judge(ledger, done.returncode, done.stderr)
    assert (end["status"], end["location"]) == ("usage", {"file": name, "line": line})
