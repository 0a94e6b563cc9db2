import pytest


@pytest.fixture
def orders(spark):
    """`spark` is the cluster's own session, which Ferry provides."""
    rows = [
        (1, "paid", "LS1 4AP", 1250),
        (2, "paid", "ls62ue", 800),
        (3, "refunded", "M1 1AE", 4300),
        (4, "paid", "n/a", 99),
    ]
    return spark.createDataFrame(rows, "id int, status string, postcode string, pence int")
