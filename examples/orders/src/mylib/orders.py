from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from mylib.postcodes import area_of

postal_area = F.udf(area_of, "string")


def paid(orders: DataFrame, include_refunded: bool = False) -> DataFrame:
    statuses = ["paid"]
    if include_refunded:
        statuses.append("refunded")
    return orders.where(F.col("status").isin(statuses))


def revenue_by_area(orders: DataFrame) -> DataFrame:
    by_area = paid(orders).groupBy(postal_area("postcode").alias("area"))
    return by_area.agg(F.sum("pence").alias("pence"))
