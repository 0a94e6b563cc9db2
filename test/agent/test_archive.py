"""The arguments that an archive gives to pytest."""

from __future__ import annotations

import pytest
from ferry_archive.arguments import for_root


@pytest.mark.parametrize(
    "args", [["--data", "tests/data", "tests/unit"], ["--data", "tests/data", "-v"], ["tests/unit", "-v", "tests/data"]]
)
def test_a_value_that_looks_like_tests_stays_with_its_option(tmp_path, args):
    for name in ("data", "unit"):
        (tmp_path / "tests" / name).mkdir(parents=True)
    given = for_root({"dir": "", "cwd": "", "paths": [], "args": []}, [""], args, str(tmp_path))
    assert [arg.replace("\\", "/") for arg in given] == args
