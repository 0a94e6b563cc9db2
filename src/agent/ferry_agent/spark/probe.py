"""For `ferry doctor`: whether code from the driver's disk reaches UDFs on this compute, and is fresh after an edit."""

from __future__ import annotations

import importlib
import os
import sys
import tempfile
import time
from typing import Any, Mapping

from ferry_agent.job import Json
from ferry_agent.spark.patches import Patches
from ferry_agent.spark.udfs import carry_code

MODULE = "ferry_udf_probe"
SOURCE = f"""
def answer(_):
    import {MODULE}_helper as helper
    return helper.WORD + " " + helper.__file__
"""


def probe(namespace: Mapping[str, Any]) -> Json:
    """Gives `ok` and a sentence in `detail`, and never raises. It runs two small Spark jobs."""
    started = time.monotonic()
    try:
        answers = [ask(namespace["spark"], word).partition(" ") for word in ("old", "new")]
    except Exception as error:
        cause = [line for line in str(error).splitlines() if "Error" in line][-1:] or [repr(error)]
        detail = f"A UDF could not import project code: {cause[0].strip()[:300]}"
        return {"ok": False, "detail": f"{detail}. Install the project on the cluster to test its UDFs."}
    if [word for word, _, _ in answers] != ["old", "new"]:
        return {"ok": False, "detail": "A UDF ran stale code after an edit. Restart the cluster between such runs."}
    detail = f"UDFs import project code, fresh after an edit (two jobs in {time.monotonic() - started:.1f} s)."
    if "<ferry>" in answers[-1][2]:
        detail += " Executors cannot write files, so they import from memory: no native code or data files."
    return {"ok": True, "detail": detail}


def ask(spark: Any, word: str) -> str:
    with tempfile.TemporaryDirectory() as folder, Patches() as patches:
        for name, text in ((MODULE, SOURCE), (f"{MODULE}_helper", f"WORD = {word!r}\n")):
            with open(os.path.join(folder, f"{name}.py"), "w") as file:
                file.write(text)
        sys.path.insert(0, folder)
        patches.callback(sys.path.remove, folder)
        patches.callback(sys.modules.pop, MODULE, None)
        carry_code(patches, [folder])
        rows = spark.range(1, numPartitions=1)
        answer = importlib.import_module("pyspark.sql.functions").udf(importlib.import_module(MODULE).answer)
        return str(rows.select(answer("id")).collect()[0][0])
