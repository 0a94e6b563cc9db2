from pyspark.sql import SparkSession


def test_no_setting_is_left_from_the_last_run():
    assert SparkSession.builder.getOrCreate().conf.get("words.place", None) is None


def test_a_conftest_written_for_a_laptop_gets_the_live_session(spark, dbutils):
    assert spark is SparkSession.getActiveSession()
    assert spark.conf.get("words.place") == "laptop"
    assert hasattr(dbutils, "fs")
