from pyspark.sql import SparkSession


def test_a_conftest_wraps_or_replaces_the_fixtures(spark, dbutils):
    assert spark is SparkSession.builder.getOrCreate()
    assert spark.conf.get("words.wrapped") == "yes"
    assert dbutils == "a fake"
