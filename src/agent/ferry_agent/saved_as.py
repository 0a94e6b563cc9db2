"""Python, pytest and coverage.py stop at some encodings without naming the cause, or even the file. This names both."""

from __future__ import annotations

import codecs
import os
import re
from typing import Iterator

from ferry_agent.places import Places

CONFIG_NAMES = (
    *("pytest.toml", ".pytest.toml", "pytest.ini", ".pytest.ini"),
    *("pyproject.toml", "tox.ini", "setup.cfg", ".coveragerc"),
)
CODING = re.compile(rb"(?:[ \t\f]*(?:#.*)?\r?\n)??[ \t\f]*#.*?coding[:=]")
READ_AT_MOST = 20 * 2**20


def content_of(path: str) -> bytes:
    try:
        if os.path.isfile(path) and os.path.getsize(path) <= READ_AT_MOST:
            with open(path, "rb") as file:
                return file.read()
    except (OSError, ValueError):
        pass
    return b""


def not_utf8(data: bytes) -> str | None:
    """Words that follow "it is saved"."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or b"\0" in data[:2]:
        return "as UTF-16"
    if b"\0" in data:
        return "partly as UTF-16 (it holds NUL bytes)"
    try:
        data.decode()
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        return f"in a legacy encoding (see line {line})"
    return None


def explain_source(path: str, places: Places) -> str | None:
    """For a module that did not compile."""
    data = content_of(path)
    how = None if CODING.match(data) and b"\0" not in data else not_utf8(data)
    return how and f"Python cannot read {places.relative(path) or path}: it is saved {how}. Save it as UTF-8."


def configs_from(folder: str, args: list[str]) -> Iterator[str]:
    for arg in args:
        if arg.endswith((".ini", ".toml", ".cfg")):
            yield os.path.join(folder, re.sub(r"^(--[\w-]+=|-c=?)", "", arg))
    while True:
        yield from (os.path.join(folder, name) for name in CONFIG_NAMES)
        folder, name = os.path.split(folder)
        if not name:
            return


def explain_config(output: str, folder: str, args: list[str], places: Places) -> tuple[str, str] | None:
    """The file and its fault, for a session that ended before it collected and whose last words point to one."""
    undecoded = "UnicodeDecodeError" in output and re.search(r"findpaths\.py|coverage[/\\]\w*config\.py", output)
    for path in configs_from(os.path.abspath(folder), args):
        named = re.search(rf"(ERROR: |coverage config: ).*(?<![\w.-]){re.escape(os.path.basename(path))}\b", output)
        data = content_of(path) if named or undecoded else b""
        how = not_utf8(data) or (named and data.startswith(codecs.BOM_UTF8) and "with a byte-order mark (BOM)")
        if how:
            reader = "coverage.py" if re.search(r"coverage([/\\]\w*config\.py| config: )", output) else "pytest"
            name = places.relative(path) or path
            return path, f"{reader} cannot read {name}: it is saved {how}. Save it as UTF-8 without a BOM."
    return None
