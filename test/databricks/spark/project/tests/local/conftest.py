import pytest
from pyspark.sql import SparkSession


@pytest.fixture
def spark():
    session = SparkSession.builder.master("local[2]").appName("laptop").config("words.place", "laptop").getOrCreate()
    yield session
    session.stop()
    if hasattr(session, "sparkContext"):
        session.sparkContext.stop()
