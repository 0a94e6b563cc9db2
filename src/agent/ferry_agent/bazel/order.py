"""Packs the agent and its orders into variables, which reach a test wherever Bazel runs it."""

from __future__ import annotations

import base64
import glob
import json
import os
import re
import shlex
import zlib

from ferry_agent.bazel.client import BazelFailed
from ferry_agent.job import Attempt

PACKAGE = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
STAY_HOME = {"debug", "environment", "host", "resident", "slurm", "warm"}
# Linux takes 128 KiB for one variable, and macOS 1 MiB for them all.
PIECE = 100_000
PIECES = [f"FERRY_ORDER_{index}" for index in range(7)]

# They are the same for every run, since a changed flag costs Bazel its analysis cache.
FLAGS = [
    "--run_under=/bin/sh -c 'eval \"$FERRY_START\"' ferry",
    *(f"--test_env={name}" for name in ["FERRY_START", "FERRY_BOOT", *PIECES]),
]

# The relay needs the rule's own interpreter, which is known only once that has loaded the plugin.
START = """
ferry="$TEST_TMPDIR/ferry-{mark}"
rm -rf "$ferry" && mkdir -m 700 "$ferry" || exit
printf %s "$FERRY_BOOT" >"$ferry/ferry_bazel.py"
printf %s "{pieces}" >"$ferry/order"
unset FERRY_START FERRY_BOOT {names}
printf '%s root %s\\n' {mark} "$TEST_SRCDIR/$TEST_WORKSPACE"
(
  until [ -s "$ferry/python" ]; do
    [ -e "$ferry/over" ] && [ ! -s "$ferry/python" ] && exit
    sleep 0.1
  done
  exec "$(cat "$ferry/python")" "$ferry/ferry_bazel.py"
) &
{more}
export FERRY_OWN_ADDOPTS="${{PYTEST_ADDOPTS-}}" FERRY_BAZEL="$ferry"
export PYTEST_ADDOPTS="${{PYTEST_ADDOPTS-}} "{args} PYTHONPATH="${{PYTHONPATH:+$PYTHONPATH:}}$ferry"
{isolated}
"$@"
status=$?
: >"$ferry/over"
wait
printf '%s status %s\\n' {mark} $status
exit $status
"""
MEASURE_EARLY = """echo 'import ferry_bazel; ferry_bazel.customize_site()' >"$ferry/sitecustomize.py" """
# Under `python -I`, PYTHONPATH is ignored. From 8.4, pytest applies this option before it loads plugins.
ISOLATED = r"""PYTEST_ADDOPTS="$PYTEST_ADDOPTS -o 'pythonpath=\"$ferry\"'" """


def agent_sources() -> dict[str, str]:
    sources = {}
    for path in glob.glob(os.path.join(glob.escape(PACKAGE), "**", "*.py"), recursive=True):
        name = os.path.relpath(path, PACKAGE)
        if name.partition(os.sep)[0] not in STAY_HOME:
            with open(path, encoding="utf-8") as file:
                sources[name] = file.read()
    return sources


def variables(attempts: dict[str, Attempt], env: dict[str, str], mark: str, isolated: bool) -> dict[str, str]:
    """`attempts` are by label, and have the same arguments. `mark` starts each line that is meant for Ferry."""
    sources = agent_sources()
    order = {"mark": mark, "sources": sources, "attempts": attempts}
    packed = base64.b64encode(zlib.compress(json.dumps(order).encode())).decode()
    if len(packed) > PIECE * len(PIECES):
        raise BazelFailed(
            f"The selection is too large for Bazel: Ferry's limit is {PIECE * len(PIECES):,} bytes, packed. "
            "Select files or folders in place of single tests, or fewer of them."
        )
    for name in env:
        if not re.fullmatch(r"[A-Za-z_]\w*", name, re.A):
            raise BazelFailed(f'The variable "{name}" cannot reach a Bazel test. Use letters, digits and underscores.')
    job = next(iter(attempts.values()))["job"]
    exports = [f"export {name}={shlex.quote(value)}" for name, value in env.items()]
    start = START.format(
        mark=mark,
        pieces="".join(f"${{{name}-}}" for name in PIECES),
        names=" ".join(PIECES),
        more="\n".join([*exports, MEASURE_EARLY if job["coverage"] else ""]),
        isolated=ISOLATED if isolated else "",
        args=shlex.quote(shlex.join(["-p", "ferry_bazel", *job["args"]])),
    )
    pieces = {name: packed[index * PIECE : (index + 1) * PIECE] for index, name in enumerate(PIECES)}
    return {"FERRY_START": start, "FERRY_BOOT": sources[os.path.join("bazel", "boot.py")], **pieces}
