// The Python environments of the Databricks stand-in and of its test.
import { environment } from "./python.mjs";

/** Python and Spark as in Databricks Runtime 15.4 LTS, which has neither pytest nor coverage. */
export function runtimePython() {
  return environment("databricks-runtime", ["pip", "pyspark==3.5.*"], "3.11");
}

/** pytest and coverage.py for that runtime, in tests that are not about installing. */
export function toolsPython() {
  return environment("databricks-tools", ["pytest", "coverage"], "3.11");
}

export function sdkPython() {
  return environment("databricks-sdk", ["databricks-sdk"], "3.12");
}
