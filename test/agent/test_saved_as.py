"""Files that Python or pytest cannot read, with the words that real runs end with."""

from __future__ import annotations

import subprocess
import sys
from importlib.machinery import SourceFileLoader
from pathlib import Path

import pytest
from ferry_agent.places import Places
from ferry_agent.saved_as import explain_config, explain_source
from ferry_agent.session.failures import describe_import_error


@pytest.mark.parametrize(
    ("name", "text", "encoding", "how"),
    [
        ("pyproject.toml", "[tool.pytest.ini_options]\n", "utf-8-sig", "with a byte-order mark (BOM)"),
        ("pytest.ini", "[pytest]\n", "utf-16", "as UTF-16"),
        ("setup.cfg", "[metadata]\nauthor = René\n", "cp1252", "in a legacy encoding (see line 2)"),
    ],
)
def test_a_config_that_pytest_stops_at_is_named(tmp_path: Path, name: str, text: str, encoding: str, how: str) -> None:
    (tmp_path / name).write_bytes(text.encode(encoding))
    done = subprocess.run([sys.executable, "-X", "utf8", "-m", "pytest"], cwd=tmp_path, capture_output=True, text=True)
    said = explain_config(done.stderr, str(tmp_path), [], Places(str(tmp_path)))
    message = f"pytest cannot read {name}: it is saved {how}. Save it as UTF-8 without a BOM."
    assert said == (str(tmp_path / name), message)


def test_a_config_is_not_blamed_for_another_mistake(tmp_path: Path) -> None:
    (tmp_path / "pytest.ini").write_bytes("[pytest]\n".encode("utf-8-sig"))
    output = f"ERROR: usage: pytest\npytest: error: unrecognized arguments: --x\n  inifile: {tmp_path}/pytest.ini"
    assert explain_config(output, str(tmp_path), [], Places(str(tmp_path))) is None


@pytest.mark.parametrize(("encoding", "how"), [("utf-16", "as UTF-16"), ("cp1252", "in a legacy encoding")])
def test_a_module_that_does_not_compile_is_named(tmp_path: Path, encoding: str, how: str) -> None:
    (tmp_path / "badly_saved.py").write_bytes("name = 'René'\n".encode(encoding))
    with pytest.raises((SyntaxError, ValueError)) as raised:
        SourceFileLoader("badly_saved", str(tmp_path / "badly_saved.py")).get_code("badly_saved")
    message = describe_import_error(raised.value, "test_a.py", None, Places(str(tmp_path)))["message"]
    assert message.startswith(f"Python cannot read badly_saved.py: it is saved {how}")


def test_an_import_of_utf16_names_the_cause(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    (tmp_path / "badly_saved.py").write_bytes("name = 1\n".encode("utf-16"))
    monkeypatch.syspath_prepend(str(tmp_path))
    with pytest.raises((SyntaxError, ValueError)) as raised:
        __import__("badly_saved")
    assert "UTF-16" in describe_import_error(raised.value, "test_a.py", None, Places(str(tmp_path)))["message"]


def test_a_declared_code_page_is_not_blamed(tmp_path: Path) -> None:
    (tmp_path / "a.py").write_bytes("# coding: cp1252\nname = 'René\n".encode("cp1252"))
    assert explain_source(str(tmp_path / "a.py"), Places(str(tmp_path))) is None
