"""Inside pytest: finds the options of deep conftests, and points reports at the caller's folder."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Generator, Iterator

import pytest
from ferry_agent.notebook.plugin import NotebookFiles

from ferry_archive.remarks import Remarks

NEVER_ENTERED = {"node_modules", "site-packages", "__pycache__"}
OUTPUTS = ("xmlpath", "log_file", "basetemp", "htmlpath", "report_log", "json_report_file", "allure_report_dir")
SUPPORT = Path(__file__).parent.parent


def option_conftests(top: Path) -> Iterator[Path]:
    for folder, children, files in os.walk(top):
        children[:] = sorted(name for name in children if name not in NEVER_ENTERED and not name.startswith("."))
        if "conftest.py" in files and b"pytest_addoption" in Path(folder, "conftest.py").read_bytes():
            yield Path(folder, "conftest.py")


@pytest.hookimpl(hookwrapper=True)
def pytest_load_initial_conftests(
    early_config: pytest.Config, parser: pytest.Parser, args: list[str]
) -> Generator[None, object, None]:
    outcome = yield
    if getattr(outcome, "excinfo", None):
        return
    known = early_config.known_args_namespace
    saved = known.file_or_dir
    conftests = option_conftests(early_config.invocation_params.dir)
    while any(arg.startswith("-") for arg in parser.parse_known_and_unknown_args(args)[1]):
        conftest = next(conftests, None)
        if conftest is None:
            break
        known.file_or_dir = [str(conftest)]
        early_config.pytest_load_initial_conftests(early_config)
    known.file_or_dir = saved


@pytest.hookimpl(tryfirst=True)
def pytest_cmdline_main(config: pytest.Config) -> None:
    """Here an option's value is final, whether it came from the caller, ferry.yaml or addopts."""
    caller = os.fsdecode((SUPPORT / "caller").read_bytes())
    if hasattr(config.option, "log_file"):
        config.option.log_file = config.option.log_file or config.getini("log_file") or None
    for name in OUTPUTS:
        path = getattr(config.option, name, None)
        if path and isinstance(path, str):
            setattr(config.option, name, os.path.join(caller, os.path.expanduser(os.path.expandvars(path))))


def pytest_sessionstart(session: pytest.Session) -> None:
    remarks = Remarks()
    session.config.pluginmanager.register(remarks, "ferry-remarks")
    notebooks = NotebookFiles(str(session.config.invocation_params.dir), remarks.add)
    session.config.pluginmanager.register(notebooks, "ferry-notebook-files")


def pytest_sessionfinish(session: pytest.Session) -> None:
    path = getattr(session.config.option, "xmlpath", None)
    if path:
        (SUPPORT / "junit").write_bytes(os.fsencode(path))
