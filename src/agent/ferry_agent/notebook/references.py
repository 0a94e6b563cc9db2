"""What a `%run` line asks for, and which file that is."""

from __future__ import annotations

import os
import re

from ferry_agent.notebook.document import NotebookError
from ferry_agent.notebook.formats import HEADER, is_notebook

WORD = r"""(?:"([^"]*)"|'([^']*)'|(\S+))"""
PATH = re.compile(rf"\s*{WORD}")
ARGUMENT = re.compile(rf"\s*\$([\w.-]+)\s*=\s*{WORD}")


def parse_run(text: str) -> tuple[str, dict[str, str]]:
    path = PATH.match(text)
    if not path:
        raise NotebookError("%run needs the path of a notebook, as in `%run ./functions`.")
    arguments, position = {}, path.end()
    while argument := ARGUMENT.match(text, position):
        arguments[argument[1]] = "".join(argument.groups("")[1:])
        position = argument.end()
    rest = text[position:].strip()
    if rest and not rest.startswith("#"):
        raise NotebookError(f'%run does not understand `{rest}`. Quote a path with spaces, and write $name="value".')
    return "".join(path.groups("")), arguments


def resolve(target: str, caller: str, root: str) -> str:
    """A workspace path stands for the project's notebook that the longest end of it names."""
    parts = target.split("/")
    if target.startswith("/"):
        stems = [os.path.join(root, *parts[index:]) for index in range(1, len(parts))]
    else:
        stems = [os.path.join(os.path.dirname(caller), *parts)]
    candidates = (os.path.normpath(stem) + suffix for stem in stems for suffix in ("", ".py", ".ipynb"))
    files = list(filter(os.path.isfile, candidates))
    for file in filter(is_notebook, files):
        return file
    if files:
        raise NotebookError(
            f"%run {target}: {os.path.basename(files[0])} is not a notebook. "
            f"Import it, or make `{HEADER}` its first line."
        )
    where = "in the project that this workspace path ends with" if target.startswith("/") else "at that path"
    raise NotebookError(f"%run {target}: notebook not found. There is no .py or .ipynb file {where}.")
