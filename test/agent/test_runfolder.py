"""The marks through which agents share a run."""

from __future__ import annotations

import os

from ferry_agent.host.runfolder import Owner, RunFolder


def test_a_run_can_be_taken_over_again_after_a_host_with_a_shorter_name(tmp_path):
    folder = RunFolder(str(tmp_path), "run")
    os.makedirs(folder.path)
    folder.pulse(Owner("login-node-01.cluster.example.org", "first", 600), 12345)
    folder.pulse(Owner("login2", "second", 600), 0)
    assert folder.owner() == Owner("login2", "second", 600)
