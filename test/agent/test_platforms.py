"""What only Windows and macOS bring about, as far as any system can show it."""

from __future__ import annotations

import hashlib
import ntpath
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from ferry_agent import places
from ferry_agent.host.tree import NameClash, Tree

AGENT = Path(__file__).parents[2] / "src" / "agent"
SHARE = r"\\nas\home\shop"


@pytest.fixture
def mapped_drive(monkeypatch):
    """Windows, with the current folder in a project on Z:, which stands for a share."""

    def realpath(path):
        return SHARE + path[len(r"z:\shop") :] if path.lower().startswith(r"z:\shop") else path

    path = SimpleNamespace(realpath=realpath, samefile=lambda a, b: realpath(a) == realpath(b), dirname=ntpath.dirname)
    monkeypatch.setattr(places, "os", SimpleNamespace(name="nt", sep="\\", path=path, getcwd=lambda: r"Z:\shop\api"))


def test_the_root_is_spelled_as_pytest_will_spell_it(mapped_drive):
    assert places.as_current_folder_spells(r"z:\shop") == r"Z:\shop"
    assert places.as_current_folder_spells(r"C:\other") == r"C:\other"


@pytest.mark.parametrize(
    ("path", "relative"),
    [
        (r"Z:\Shop\tests\Test_A.py", "tests/Test_A.py"),
        (SHARE + r"\src\..\a.py", "a.py"),
        (r"z:\shop", ""),
        (r"z:\shop2\a.py", None),
        (r"z:\shop\..\a.py", None),
        (r"c:\shop\a.py", None),
    ],
)
def test_windows_paths_become_project_paths(mapped_drive, path, relative):
    assert places.Places(r"z:\shop").relative(path) == relative


def test_a_child_cannot_reach_the_pipe_and_nothing_read_ahead_is_lost():
    script = (
        "import subprocess, sys; from ferry_agent.stdin import PrivateStdin;"
        "sys.stdin.buffer.readline(); source = PrivateStdin();"
        "subprocess.run([sys.executable, '-c', 'import sys; print(len(sys.stdin.read()))']);"
        "print(source.read(3).decode(), len(source.read(50_000)), len(source.read(10**6)))"
    )
    env = {**os.environ, "PYTHONPATH": str(AGENT)}
    done = subprocess.run(
        [sys.executable, "-c", script], input=b"x\nabc" + bytes(200_000), env=env, capture_output=True
    )
    assert done.stdout.split() == [b"0", b"abc", b"50000", b"150000"]


@pytest.mark.parametrize(("first", "second"), [("Data.csv", "data.csv"), ("caf\xe9.py", "cafe\u0301.py")])
def test_names_that_the_file_system_takes_for_one_are_both_named(tmp_path, first, second):
    entry = {"kind": "file", "hash": hashlib.sha256(b"").hexdigest(), "executable": False}
    tree = Tree(str(tmp_path), "key", "shop")
    tree.plan({first: entry, second: entry})
    tree.receive(first, b"", True)
    Path(tree.root, second).touch()  # Where names are folded, it is there already.
    with pytest.raises(NameClash, match=f"takes {second} and {first} for one file"):
        tree.receive(second, b"", True)
    tree.release()
