"""What the agent asks an installer for."""

from __future__ import annotations

import pytest
from ferry_agent.environment.model import Unprepared
from ferry_agent.environment.needs import Needs, without_old_pytest
from ferry_agent.environment.provider import archive_requirement
from ferry_agent.environment.requirement import parse_requirement
from ferry_agent.layout.metadata import requirements_of


def test_built_metadata_asks_no_index_for_the_projects_own_packages():
    own = {
        "app": ["My.Lib[fast]>=1", "plain", 'app[db]; extra == "test"', 'pg; extra == "db"', 'gpu; extra == "gpu"'],
        "my_lib": ['ujson; os_name == "nt" and extra == "fast"', "app", "static"],
        "static": [],
    }
    assert requirements_of(["app[test,dev]"], own) == ["plain", 'ujson; os_name == "nt"', "pg"]


def test_an_archive_for_another_platform_is_passed_over(tmp_path):
    archive = {"path": "a-1-cp3-none-x.whl", "name": "a", "extras": ["fast"], "marker": "os_name == 'x'"}
    asked = parse_requirement(archive_requirement(archive, str(tmp_path)))
    assert (asked.name, asked.extras, asked.applies()) == ("a", ("fast",), False)


def test_an_archive_that_stayed_home_is_named(tmp_path):
    with pytest.raises(Unprepared, match=r"dist/a\.zip, which is not in the bundle.*bundle\.include"):
        archive_requirement({"path": "dist/a.zip", "name": "", "extras": []}, str(tmp_path))


@pytest.mark.parametrize(
    ("limit", "old"),
    [(">=5.2,<6.0", True), ("==6.2.5", True), ("~=6.2", True), ("<7.0", True), ("<7.1", False), (">=6,<10", False)],
)
def test_a_pytest_that_is_too_old_for_ferry_gives_way(limit, old):
    asked = [parse_requirement(name + limit) for name in ("pytest", "other")]
    needs, notes = without_old_pytest(Needs(asked, asked, {}))
    assert [one.specifier for one in needs.requirements] == [">=7" if old else limit, limit]
    assert (needs.constraints, len(notes)) == ((asked[1:], 1) if old else (asked, 0))
