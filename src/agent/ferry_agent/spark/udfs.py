"""
Puts the code that a UDF needs into the UDF's own pickle, the one thing that reaches executors on every kind of compute.

`addPyFile` needs a SparkContext, and neither it nor `addArtifacts` can replace a file or unload a worker's modules.
Pickling by value alone misses what a UDF imports in its body.
"""

from __future__ import annotations

import contextlib
import functools
import inspect
import os
import pickle
import pickletools
import sys
import uuid
from types import ModuleType
from typing import Any, Sequence

from ferry_agent.spark import executor
from ferry_agent.spark.cargo import Cargo
from ferry_agent.spark.patches import Patches

# Read at once, since tests fake the file system.
EXECUTOR_SOURCE = inspect.getsource(executor)


class Parcelled:
    """Unpickles as the command itself, once the executor's half has made its code importable."""

    def __init__(self, *arguments: object) -> None:
        self._arguments = arguments

    def __reduce__(self) -> tuple[Any, ...]:
        call = "exec(compile(source, '<ferry>', 'exec'), globals()) or unpickle(*arguments)"
        return eval, (call, {"__name__": "ferry_executor", "source": EXECUTOR_SOURCE, "arguments": self._arguments})


def is_command(value: object) -> bool:
    """The same serializer pickles rows, which the JVM reads, and user-defined types, which sit in schemas."""
    parts = value if type(value) is tuple else (value,)
    return any(callable(part) and not isinstance(part, tuple) and not hasattr(part, "sqlType") for part in parts)


def texts_in(pickled: bytes) -> set[str]:
    """Among them are the modules that a pickle refers to, and those that its functions import."""
    return {value for _, value, _ in pickletools.genops(pickled) if isinstance(value, str)}


def unregister(cloudpickle: Any, module: ModuleType) -> None:
    # A conftest may have done so already.
    with contextlib.suppress(ValueError):
        cloudpickle.unregister_pickle_by_value(module)


class Carrier:
    def __init__(self, patches: Patches, roots: Sequence[str]) -> None:
        self._patches, self._cargo = patches, Cargo(roots)
        self._run = uuid.uuid4().hex
        self._seen: set[str] = set()
        self._by_value: set[str] = set()

    def patch(self, serializers: Any) -> None:
        dumps = serializers.CloudPickleSerializer.dumps

        @functools.wraps(dumps)
        def dumps_with_code(serializer: object, obj: object) -> bytes:
            self._register_by_value(serializers.cloudpickle)
            pickled: bytes = dumps(serializer, obj)
            if not is_command(obj):
                return pickled
            shipment = self._cargo.shipment(texts_in(pickled) - self._by_value)
            return pickle.dumps(Parcelled(self._run, shipment, pickled), 4)

        self._patches.replace(serializers.CloudPickleSerializer, "dumps", dumps_with_code)

    def _register_by_value(self, cloudpickle: Any) -> None:
        """An executor must not import a test module: it may ask for a session, or have no name to be found by."""
        for name in sys.modules.keys() - self._seen:
            self._seen.add(name)
            module = sys.modules.get(name)
            if type(module) is ModuleType and module.__name__ == name and self._cannot_be_imported(module):
                cloudpickle.register_pickle_by_value(module)
                self._patches.callback(unregister, cloudpickle, module)
                self._by_value |= {name, module.__package__ or name}

    def _cannot_be_imported(self, module: ModuleType) -> bool:
        file = vars(module).get("__file__")
        if not isinstance(file, str) or not self._cargo.in_project(file):
            return False
        # The names serve under `--assert=plain`.
        is_test = "@pytest_ar" in vars(module) or os.path.basename(file).startswith(("test_", "conftest."))
        return is_test or not self._cargo.leads_to(module.__name__, file)


def carry_code(patches: Patches, roots: Sequence[str]) -> None:
    patches.on_import("pyspark.serializers", Carrier(patches, roots).patch)
