"""Tells the top-level code that a wheel omits from the tests' own helpers, which lie in the same folder."""

from __future__ import annotations

import os
import re
from collections import defaultdict

from ferry_agent.layout.contents import is_test_code
from ferry_agent.layout.model import Distribution, absolute
from ferry_agent.layout.older import lines_of

NEVER_SHIPPED = re.compile(
    r"test|helper|fixture|mock|fake|stub|support|^(check|spec|e2e|ci|doc|example|script|tool|task|bench(mark)?)s?$",
    re.I,
)
IMPORT = re.compile(r"""\s*(?:from\s+(\w+)[\w.]*\s+import\b|import\s+([\w., ]+)|.*\bimport_module\(["'](\w+))""")
TESTING = re.compile(r"(import|from) (pytest|unittest)\b|(async )?def test|class Test")


def imported_by(paths: list[str]) -> set[str]:
    """By lines, which is several times faster than parsing and works for any Python's syntax."""
    matches = (IMPORT.match(line) for path in paths for line in lines_of(path) if "import" in line)
    lists = (match[1] or match[2] or match[3] for match in matches if match)
    return {name.strip().partition(" ")[0].partition(".")[0] for names in lists for name in names.split(",")}


def is_suite(folder: str, files: list[str]) -> bool:
    """A package with a `tests` folder of its own is not one for that."""
    own = [file for file in files if not re.search(r"/tests?/", file)]
    return any(is_test_code(file) or any(map(TESTING.match, lines_of(absolute(folder, file)))) for file in own)


def find_omitted(installed: list[str], distribution: Distribution, root: str, files: list[str], site: str) -> list[str]:
    """Folders and modules, relative to the distribution's folder."""
    prefix = f"{distribution['dir']}/".lstrip("/")
    tops = defaultdict(list)
    for file in files:
        if file.startswith(prefix) and file.endswith(".py"):
            tops[file[len(prefix) :].partition("/")[0]].append(file[len(prefix) :])
    shipped = {name.partition("/")[0] for name in installed}
    lacking = [top for top in tops if top not in shipped and not is_test_code(top)]
    code = [absolute(site, name) for name in installed if name.endswith(".py") and not is_test_code(name)]
    imported = imported_by(code) if lacking else set()
    flat = distribution["dir"] in distribution["importRoots"]

    def is_product(top: str) -> bool:
        is_package = flat and f"{top}/__init__.py" in tops[top]
        return is_package and not NEVER_SHIPPED.search(top) and not is_suite(absolute(root, prefix), tops[top])

    return [top for top in lacking if os.path.splitext(top)[0] in imported or is_product(top)]
