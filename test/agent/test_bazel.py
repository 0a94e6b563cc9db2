"""A rule's part of a run. Its test is started as Bazel would start it, so no Bazel is needed."""

from __future__ import annotations

import contextlib
import os
import subprocess
import sys

import pytest
from ferry_agent.bazel.events import Fate
from ferry_agent.bazel.order import variables
from ferry_agent.bazel.rule import RuleRun, attempt_for
from ferry_agent.bazel.testlog import TestLog as Log

pytestmark = pytest.mark.skipif(os.name == "nt", reason="The bazel target needs /bin/sh.")

LABEL = "//:rule"
PASSES = "def test_one(): pass\ndef test_two(): pass\n"
GATE = "FAIL Required test coverage of 100% not reached."


def run_rule(tmp_path, sources, include, selected, named=False, typed=False):
    """The rule gives pytest all its test files. Returns the ids that ran, and each complaint that fails the run."""
    root = tmp_path / "rule.runfiles" / "main"
    root.mkdir(parents=True)
    for name, text in {"pytest.ini": "[pytest]\n", **sources}.items():
        (root / name).write_text(text)
    selection = {"include": include, "exclude": [], "words": []}
    job = {"mode": "run", "cwd": "", "args": [], "idPrefix": "", "coverage": False, "selection": selection}
    files = [{"path": path, "id": path, "named": named, "hasTests": True} for path in selected]
    rule = RuleRun(LABEL, attempt_for(job, {"prefix": "", "typed": typed}, files, str(root)), files, str(root))
    bazel = {
        "TEST_TMPDIR": str(tmp_path),
        "TEST_SRCDIR": str(root.parent),
        "TEST_WORKSPACE": root.name,
        "TEST_TARGET": LABEL,
    }
    env = {**os.environ, **bazel, **variables({LABEL: rule.attempt}, {}, "mark", isolated=False)}
    main = [sys.executable, "-m", "pytest", *(name for name in sources if name.startswith("test_"))]
    with open(tmp_path / "test.log", "wb") as output:
        subprocess.run(["/bin/sh", "-c", 'eval "$FERRY_START"', "ferry", *main], cwd=root, env=env, stdout=output)
    with contextlib.closing(Log("mark", str(tmp_path / "channel"))) as log:
        log.look_at(str(tmp_path / "test.log"))
        rule.follow(log, print, last=True)
        rule.judge(log, Fate(), "")
    complaints = [event["message"] for event in rule.events if event["type"] == "problem" and event["fatal"]]
    if rule.end["status"] != "done":
        complaints.append(rule.end["message"])
    return [event["result"]["id"] for event in rule.events if event["type"] == "result"], complaints


def failing_session(words):
    return f"def pytest_sessionfinish(session):\n  print({words!r})\n  session.exitstatus = 1\n"


def test_a_broken_file_of_the_rule_that_is_not_selected_fails_nothing(tmp_path):
    sources = {"test_a.py": PASSES, "test_broken.py": "import no_such_module"}
    ran = ["test_a.py::test_one", "test_a.py::test_two"]
    assert run_rule(tmp_path, sources, [{"path": ""}], ["test_a.py"]) == (ran, [])


@pytest.mark.parametrize(
    ("words", "named", "count"), [("1 leak", False, 1), ("1 leak", True, 1), (GATE, False, 1), (GATE, True, 0)]
)
def test_a_failed_session_fails_the_run_once_unless_a_gate_trips_on_a_part(tmp_path, words, named, count):
    sources = {"test_a.py": PASSES, "conftest.py": failing_session(words)}
    _, complaints = run_rule(tmp_path, sources, [{"path": "test_a.py" if named else ""}], ["test_a.py"], named)
    assert len(complaints) == count


def test_typed_words_keep_their_order(tmp_path):
    cases = [{"path": "test_a.py", "id": f"test_a.py::test_{name}"} for name in ("two", "one")]
    sources = {"test_a.py": PASSES, "test_b.py": PASSES}
    ran, _ = run_rule(tmp_path, sources, [{"path": "test_b.py"}, *cases], list(sources), named=True, typed=True)
    assert ran == ["test_b.py::test_one", "test_b.py::test_two", "test_a.py::test_two", "test_a.py::test_one"]
