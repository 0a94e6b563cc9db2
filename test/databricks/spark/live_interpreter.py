"""Runs ./project twice in one interpreter with a real session, classic or Connect, with an edit in between."""

import os
import pathlib
import shutil
import sys
import tempfile
import types

from pyspark.sql import SparkSession

kind, agent, layer = sys.argv[1:]
sys.dont_write_bytecode = True
os.environ.update(PYSPARK_PYTHON=sys.executable, SPARK_LOCAL_IP="127.0.0.1", ONE_WORKER="1")
builder = SparkSession.builder.config(
    map={
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.connect.grpc.binding.address": "127.0.0.1",
        "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
    }
)

with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    spark = (builder.remote if kind == "connect" else builder.master)("local[1]").getOrCreate()
    namespace = {"spark": spark, "dbutils": types.SimpleNamespace(fs=None)}
    root = shutil.copytree(pathlib.Path(__file__).with_name("project"), os.path.join(folder, "project"))
    os.chdir(root)
    sys.path[:0] = [agent, os.path.join(root, "src"), layer]

    import pytest
    from ferry_agent.spark import attach
    from ferry_agent.spark.probe import probe

    for _ in ("old", "new"):
        with attach(namespace, [root, layer]) as plugins:
            assert pytest.main(["-q", "--tb=short", "-p", "no:cacheprovider"], plugins=plugins) == 0
        for name, module in list(sys.modules.items()):
            if (getattr(module, "__file__", None) or "").startswith(root):
                del sys.modules[name]
        for name in ("src/words/eager.py", "src/words/lazy.py", "src/words/word.txt", "tests/expected.txt"):
            file = pathlib.Path(name)
            file.write_text(file.read_text().replace("old", "new"))
    verdict = probe(namespace)
    spark.stop()
    print(verdict["detail"])
    assert verdict["ok"]
