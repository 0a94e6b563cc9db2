import os
import pathlib

import pytest
from pyspark.sql import SparkSession
from pyspark.sql.functions import udf
from words.udfs import Box, every_word

# An executor that imported this module would fail here.
session = SparkSession.builder.getOrCreate()
EXPECTED = pathlib.Path(__file__).with_name("expected.txt").read_text().strip()


def on_executor(function):
    return session.range(1, numPartitions=1).select(udf(function)("id")).collect()[0][0]


def checked(number):
    try:
        assert number == 7
    except AssertionError as error:
        return str(error)


def test_a_function_of_the_test_module_keeps_its_rewritten_assert():
    assert on_executor(checked) == "assert 0 == 7"


def test_project_code_is_fresh_after_an_edit():
    *words, first_seen, file = on_executor(every_word).split(" ", 4)
    assert words == [EXPECTED] * 3
    # With several idle workers, Spark chooses which one is reused.
    if os.environ.get("ONE_WORKER"):
        assert first_seen == "old"
    assert "pytest-ferry-udfs" in file


def test_a_package_that_ferry_installed_travels_with_its_metadata():
    def place(_):
        import importlib.metadata

        import iniconfig

        return importlib.metadata.version("iniconfig") + " " + iniconfig.__file__

    assert "pytest-ferry-udfs" in on_executor(place)


def test_native_code_travels():
    pytest.importorskip("markupsafe")

    def place(_):
        from markupsafe import _speedups

        return _speedups.__file__

    assert on_executor(place).endswith(".so")


def test_a_pandas_udf_is_fresh():
    pytest.importorskip("pandas")
    pytest.importorskip("pyarrow")

    def batches(frames):
        for frame in frames:
            yield frame.assign(id=frame.id.map(every_word))

    from pyspark.sql.functions import pandas_udf

    rows = session.range(1, numPartitions=1)
    words = pandas_udf(lambda ids: ids.map(every_word), "string")
    for result in (rows.select(words("id")), rows.mapInPandas(batches, "id string")):
        assert result.collect()[0][0].split()[:3] == [EXPECTED] * 3


def test_rows_and_project_objects_travel_as_data():
    assert session.createDataFrame([(1, "a")], "id int, name string").collect() == [(1, "a")]
    if hasattr(session, "sparkContext"):
        boxes = session.sparkContext.parallelize([Box(1)], 1)
        assert boxes.map(lambda box: Box(box.value + 1)).collect() == [Box(2)]
