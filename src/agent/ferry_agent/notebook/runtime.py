"""The globals that Databricks gives a notebook, and what stands in for them elsewhere."""

from __future__ import annotations

import contextlib
import importlib.util
import os
import shutil
import sys
import tempfile
import traceback
from types import ModuleType
from typing import Any, Callable, Mapping, NoReturn

import pytest

from ferry_agent.notebook.dbutils import Widgets, make_dbutils
from ferry_agent.notebook.document import NotebookError
from ferry_agent.notebook.magics import HANDLE
from ferry_agent.spark.patches import Patches


class NeedsDatabricks(NotebookError):
    pass


class Lazy:
    """Stands for an object that takes a JVM to make. Being inspected by pytest or mock does not make it."""

    def __init__(self, make: Callable[[], Any], kind: str) -> None:
        vars(self).update(_ferry_make=make, _ferry_kind=kind)

    def __getattr__(self, name: str) -> Any:
        if name.startswith(("__", "_pytest", "_ferry", "_is_coroutine", "_partial", "_mock")):
            raise AttributeError(name)
        return getattr(self._ferry_make(), name)

    def __setattr__(self, name: str, value: object) -> None:
        setattr(self._ferry_make(), name, value)

    def __delattr__(self, name: str) -> None:
        delattr(self._ferry_make(), name)

    @property  # type: ignore[misc]
    def __class__(self) -> Any:
        module, _, name = self._ferry_kind.rpartition(".")
        return getattr(sys.modules.get(module), name, Lazy)

    def __repr__(self) -> str:
        return f"<{self._ferry_kind}>"


class StartOnDemand:
    """In place of pyspark's active context while there is none: a notebook may call `col()` before it uses `spark`."""

    def __init__(self, start: Callable[[], Any]) -> None:
        self._start = start

    def __get__(self, _instance: object, owner: Any) -> Any:
        caller = sys._getframe(1)
        module = str(caller.f_globals.get("__name__"))
        if module == "pyspark.sql.session" and caller.f_code.co_name != "getActiveSession":
            return None
        if not module.startswith(("pyspark.sql.", "pyspark.ml.")):
            return None
        if not any(HANDLE in frame.f_globals for frame, _ in traceback.walk_stack(caller)):
            return None
        owner._active_spark_context = None
        self._start()
        return owner._active_spark_context


def display(value: Any = None, *_: object, **__: object) -> None:
    if type(value).__module__.startswith("pyspark.sql") and hasattr(value, "show"):
        value.show()
    else:
        print(value)


class Runtime:
    def __init__(self, live: tuple[Mapping[str, Any], Callable[[], Any]] | None, patches: Patches) -> None:
        """`live` is the namespace of Databricks' interpreter, and the way to its session."""
        self._live, self._patches = live, patches
        self._session: Any = None
        # What was asked for in vain, even if the test caught the error.
        self.refusals: list[NeedsDatabricks] = []
        # Spark 4 moved it.
        for name in ("pyspark.context", "pyspark.core.context"):
            patches.on_import(name, self._start_on_demand)
        for name in ("pyspark.sql.dataframe", "pyspark.sql.connect.dataframe"):
            patches.on_import(name, lambda module: self._add_display(module.DataFrame))

    def globals(self, module: ModuleType, widgets: Widgets) -> dict[str, object]:
        given = self._live[0] if self._live else {}
        if not self._live:
            self._patches.on_import("pyspark.cloudpickle", lambda pickler: pickle_by_value(pickler, module))
        path = os.path.splitext(module.__file__ or "")[0].replace(os.sep, "/")
        return {
            "spark": Lazy(self.spark, "pyspark.sql.SparkSession"),
            "sc": Lazy(lambda: self.spark().sparkContext, "pyspark.SparkContext"),
            "sqlContext": Lazy(lambda: given.get("sqlContext") or self._sql_context(), "pyspark.sql.SQLContext"),
            "table": lambda name: self.spark().table(name),
            "sql": lambda query: self.spark().sql(query),
            "dbutils": make_dbutils(given.get("dbutils"), widgets, path, self._refuse),
            "udf": lambda *args, **options: importlib.import_module("pyspark.sql.functions").udf(*args, **options),
            "getArgument": widgets.getArgument,
            # The cluster's own would draw where nobody looks. These print to the test's output.
            "display": display,
            "displayHTML": display,
        }

    def spark(self) -> Any:
        if self._live and self._live[0].get("spark") is not None:
            return self._live[1]()
        # A test may have stopped it.
        if self._session is None or getattr(vars(self._session).get("_sc"), "_jsc", True) is None:
            self._session = self._local_session()
        return self._session

    def _local_session(self) -> Any:
        if "pyspark" not in sys.modules and importlib.util.find_spec("pyspark") is None:
            self._refuse("`spark`", f", or pyspark installed for {sys.executable}")
        sessions = importlib.import_module("pyspark.sql").SparkSession
        builder = sessions.builder
        if getattr(sessions, "_instantiatedSession", None) is None:
            os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
            warehouse = tempfile.mkdtemp(prefix="ferry-warehouse-")
            self._patches.callback(shutil.rmtree, warehouse, ignore_errors=True)
            builder = builder.config("spark.sql.warehouse.dir", warehouse).config("spark.ui.enabled", "false")
            builder = builder.config("spark.sql.shuffle.partitions", "4")
            builder = builder.config("spark.executorEnv.PYTHONPATH", os.pathsep.join(self._own_import_path()))
        return builder.getOrCreate()

    @staticmethod
    def _own_import_path() -> list[str]:
        """What Spark's workers lack to import the project's modules in a UDF."""
        return [os.path.abspath(entry) for entry in sys.path if not entry.startswith(os.path.dirname(os.__file__))]

    def _add_display(self, kind: Any) -> None:
        patch = pytest.MonkeyPatch()
        patch.setattr(kind, "display", display, raising=False)
        self._patches.callback(patch.undo)

    def _sql_context(self) -> Any:
        session = self.spark()
        return importlib.import_module("pyspark.sql").SQLContext(session.sparkContext, session)

    def _refuse(self, what: str, otherwise: str = "") -> NoReturn:
        self.refusals.append(NeedsDatabricks(f"{what} needs a Databricks target{otherwise}."))
        raise self.refusals[-1]

    def _start_on_demand(self, module: Any) -> None:
        kind: Any = getattr(module, "SparkContext", object)
        if vars(kind).get("_active_spark_context", True) is not None:
            return
        waiting = kind._active_spark_context = StartOnDemand(self.spark)

        @self._patches.callback
        def restore() -> None:
            if vars(kind)["_active_spark_context"] is waiting:
                kind._active_spark_context = None


def pickle_by_value(pickler: Any, module: ModuleType) -> None:
    """Spark's workers cannot import a notebook."""
    with contextlib.suppress(AttributeError, ValueError):
        pickler.register_pickle_by_value(module)
