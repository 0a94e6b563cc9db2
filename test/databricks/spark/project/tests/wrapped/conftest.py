import pytest


@pytest.fixture(scope="session")
def spark(spark):
    spark.conf.set("words.wrapped", "yes")
    return spark


@pytest.fixture
def dbutils():
    return "a fake"
