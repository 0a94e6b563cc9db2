"""A notebook's `dbutils`: Ferry's own for what steers the notebook, the cluster's for the rest."""

from __future__ import annotations

import json
from types import SimpleNamespace
from typing import Any, Callable, NoReturn

Refuse = Callable[[str], NoReturn]


class NotebookExit(SystemExit):
    """Raised by `dbutils.notebook.exit`."""


class Part:
    """Has the given members, and otherwise those of the real object. Without one, a call is refused."""

    def __init__(self, label: str, real: Callable[[], Any] | None, refuse: Refuse, **members: object) -> None:
        self._label, self._real, self._refuse = label, real, refuse
        vars(self).update(members)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if self._real:
            return getattr(self._real(), name)
        # Kept, so that a test can patch `dbutils.fs.ls`.
        return vars(self).setdefault(name, Missing(f"{self._label}.{name}", None, self._refuse))

    def __repr__(self) -> str:
        return f"<{self._label}>"


class Missing(Part):
    def __call__(self, *_: object, **__: object) -> NoReturn:
        self._refuse(f"`{self._label}`")


class Widgets:
    """Each has its default, unless `%run` gave it a value. The parameters bear Databricks' names."""

    def __init__(self) -> None:
        self.values: dict[str, str] = {}

    def text(self, name: str, defaultValue: str = "", *_: object, **__: object) -> None:
        self.values.setdefault(name, defaultValue)

    dropdown = combobox = multiselect = text

    def get(self, name: str) -> str:
        if name not in self.values:
            raise ValueError(f"InputWidgetNotDefined: No input widget named {name} is defined. Give it a default.")
        return self.values[name]

    def getArgument(self, name: str, defaultValue: str | None = None) -> str:
        return self.get(name) if defaultValue is None else self.values.get(name, defaultValue)

    def getAll(self) -> dict[str, str]:
        return dict(self.values)

    def remove(self, name: str) -> None:
        self.values.pop(name, None)

    def removeAll(self) -> None:
        self.values.clear()


def option(value: str | None = None) -> SimpleNamespace:
    """Scala's `Option`, as a notebook sees it."""

    def get() -> str:
        if value is None:
            raise LookupError("None.get: Ferry does not run this notebook as a job")
        return value

    return SimpleNamespace(
        get=get,
        getOrElse=lambda other: other if value is None else value,
        isDefined=lambda: value is not None,
        nonEmpty=lambda: value is not None,
        isEmpty=lambda: value is None,
        toString=lambda: "None" if value is None else f"Some({value})",
    )


def leave(value: object = None) -> NoReturn:
    raise NotebookExit(f"dbutils.notebook.exit({value!r})")


def make_dbutils(real: Any, widgets: Widgets, path: str, refuse: Refuse) -> Part:
    def part(label: str, reach: Callable[[], Any], **members: object) -> Part:
        return Part(label, None if real is None else reach, refuse, **members)

    def real_context() -> Any:
        return real.notebook.entry_point.getDbutils().notebook().getContext()

    # Whatever started it, the notebook is told that it is no job.
    members: dict[str, object] = dict.fromkeys(["currentRunId", "rootRunId", "jobId"], lambda: option())
    members["notebookPath"] = lambda: option(path)
    if not hasattr(getattr(real, "notebook", None), "entry_point"):
        described = {"currentRunId": None, "tags": {}, "attributes": {}, "extraContext": {"notebook_path": path}}
        members["toJson"] = members["safeToJson"] = lambda: json.dumps(described)
        members["tags"] = lambda: SimpleNamespace(get=lambda _: option(), contains=lambda _: False)
    context = part("getContext()", real_context, **members)
    inner = part("notebook()", lambda: real.notebook.entry_point.getDbutils().notebook(), getContext=lambda: context)
    java = part("getDbutils()", lambda: real.notebook.entry_point.getDbutils(), notebook=lambda: inner)
    entry = part("dbutils.notebook.entry_point", lambda: real.notebook.entry_point, getDbutils=lambda: java)
    notebook = part("dbutils.notebook", lambda: real.notebook, exit=leave, entry_point=entry)
    library = part("dbutils.library", lambda: real.library, restartPython=lambda: None)
    return part("dbutils", lambda: real, widgets=widgets, notebook=notebook, library=library, entry_point=entry)
