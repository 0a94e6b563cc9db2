# Databricks notebook source
# MAGIC %md
# MAGIC # Nutter, in a source notebook
# MAGIC The **takings** of three rides, by `station`.

# COMMAND ----------

# MAGIC %run ./functions

# COMMAND ----------

# MAGIC %sql
# MAGIC CREATE OR REPLACE TEMPORARY VIEW rides (station, minutes, member) AS
# MAGIC VALUES ('Harbour', 10, false), ('Harbour', 20, true), ('Park', NULL, false)

# COMMAND ----------

from runtime.nutterfixture import NutterFixture, tag


class TakingsFixture(NutterFixture):
    def before_all(self):
        self.rides = spark.table("rides")

    @tag("revenue")
    def run_fares_are_summed(self):
        self.cents = dict(takings(self.rides).collect())

    def assertion_fares_are_summed(self):
        assert self.cents == {"Harbour": 550}

    def assertion_columns_are_named(self):
        assert takings(self.rides).columns == ["station", "cents"]

    def after_all(self):
        spark.catalog.dropTempView("rides")


# COMMAND ----------

result = TakingsFixture().execute_tests()
print(result.to_string())
is_job = dbutils.notebook.entry_point.getDbutils().notebook().getContext().currentRunId().isDefined()
if is_job:
    result.exit(dbutils)
