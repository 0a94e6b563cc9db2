"""What the tests' Slurm cannot bring about: other releases' words, cgroups, and a file system that lags."""

from __future__ import annotations

import pytest
from ferry_agent.host.lines import Lines
from ferry_agent.slurm import commands, memory, seats, watch
from ferry_agent.slurm.commands import JobId, SlurmError, Status
from ferry_agent.slurm.endings import ending

ENDED = "slurmstepd: error: *** JOB 7 ON n1 CANCELLED AT 2025-01-02T03:04:05"


@pytest.mark.parametrize(
    ("state", "output", "words"),
    [
        ("", f"{ENDED} DUE TO TIME LIMIT ***", "reached its time limit."),
        ("FAILED", f"{ENDED} DUE TO PREEMPTION ***", "was preempted"),
        ("", f"{ENDED} DUE TO NODE FAILURE, SEE SLURMCTLD LOG FOR DETAILS ***", "its node failed"),
        ("FAILED", f"{ENDED} DUE TO JOB REQUEUE ***", "was requeued"),
        ("", f"{ENDED} ***", "cancelled from outside"),
        ("TIMEOUT", f"{ENDED} ***", "reached its time limit"),
        ("FAILED", "error: Detected 1 oom_kill event in StepId=7.batch.", "ran out of memory"),
        ("", "error: Detected 2 oom-kill event(s) in step 7.batch cgroup.", "ran out of memory"),
        ("OUT_OF_MEMORY", "", "ran out of memory"),
        ("DEADLINE", "", "by its deadline"),
        ("FAILED", "ferry: /usr/bin/python3 is Python 3.6.8\n", "is Python 3.6.8 on the compute node"),
        ("FAILED", "Bus error\n", "ended early (FAILED): Bus error."),
    ],
)
def test_names_the_ending(state, output, words):
    assert words in ending("7", Status(state), output, True, "/home")


@pytest.mark.parametrize("output", ["token=hunter2\n", "token=hunter2\nferry: setup line 2 ended with status 1\n"])
def test_an_ending_can_leave_out_what_the_job_printed(output):
    assert "hunter2" in ending("7", Status("FAILED"), output, True, "/home")
    assert "hunter2" not in ending("7", Status("FAILED"), output, True, "/home", quotes=False)


def test_accounting_shows_memory_on_a_step_and_who_cancelled():
    assert commands.read_account("FAILED|n1|01:00:00\nOUT_OF_MEMORY|n1|\n").state == "OUT_OF_MEMORY"
    assert commands.read_account("CANCELLED by 0|None assigned|UNLIMITED\n").state == "CANCELLED"


@pytest.mark.parametrize(
    ("membership", "counter"),
    [
        ("0::/job_7/step_batch/task_0", "job_7/step_batch/memory.events"),
        ("5:cpu:/other\n4:memory:/slurm/job_7", "memory/slurm/job_7/memory.oom_control"),
    ],
)
def test_counts_the_kernels_kills(tmp_path, membership, counter):
    (tmp_path / "own").write_text(membership + "\n")
    assert memory.kills(str(tmp_path / "own"), str(tmp_path)) == 0
    (tmp_path / counter).parent.mkdir(parents=True)
    (tmp_path / counter).write_text("oom_kill_disable 0\noom 5\noom_kill 2\n")
    assert memory.kills(str(tmp_path / "own"), str(tmp_path)) == 2


@pytest.mark.parametrize(
    ("limit", "left", "reused"),
    [("1-00:00:00", "6:00:00", True), ("1:00:00", "14:59", False), ("UNLIMITED", "UNLIMITED", True)],
)
def test_a_held_job_needs_a_quarter_of_its_time(limit, left, reused):
    assert seats.has_time(Status("RUNNING", limit=limit, left=left)) is reused


def test_waits_for_a_gap_in_a_file_to_fill(tmp_path):
    lines = Lines(str(tmp_path / "log"))
    assert lines.read() == []
    (tmp_path / "log").write_bytes(b"one\nt\0\0\0three\n")
    assert [lines.read(), lines.read()] == [[b"one"], []]
    (tmp_path / "log").write_bytes(b"one\ntwo\nthree\n")
    assert lines.read() == [b"two", b"three"]


def test_asks_seldom_and_outlasts_a_silent_controller(tmp_path, monkeypatch):
    now, asked = [0.0], []

    def refuse(jobs):
        asked.append(now[0])
        raise SlurmError("Unable to contact slurm controller")

    monkeypatch.setattr(watch.time, "monotonic", lambda: now[0])
    monkeypatch.setattr(commands, "statuses", refuse)
    tasks, watcher = [watch.Task(seats.Seat(str(tmp_path)), JobId(f"7_{n}")) for n in range(3)], watch.Watch()
    for tick in range(6000):
        now[0] = tick / 10
        assert not watcher.update(tasks)
    assert 20 <= len(asked) <= 25
    assert watcher.phase(tasks, 3) == "job 7: Slurm does not answer (Unable to contact slurm controller)"


def test_leaves_the_jobs_size_to_a_user_who_gives_one():
    assert seats.user_args({"args": ["--nice"]}) == ["--job-name=ferry", "--nodes=1", "--ntasks=1", "--nice"]
    assert seats.user_args({"args": ["-N2"]}) == ["--job-name=ferry", "-N2"]
