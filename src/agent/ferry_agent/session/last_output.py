"""Keeps what a test writes to stderr readable after it has killed Python, since that often names the cause."""

from __future__ import annotations

import contextlib
import os
from typing import Any

import pytest


def keep_stderr(config: pytest.Config, path: str) -> None:
    """Puts a file with a name behind the descriptor of pytest's nameless one. Capture must be suspended."""
    manager: Any = config.pluginmanager.get_plugin("capturemanager")
    # Without capture of descriptors there is no such file, and stderr reaches the supervisor anyway.
    with contextlib.suppress(AttributeError, OSError):
        nameless = manager._global_capturing.err.tmpfile.fileno()
        with open(path, "w+b") as named:
            os.dup2(named.fileno(), nameless, inheritable=False)
