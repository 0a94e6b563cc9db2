// examples/orders with Spark in both job modes, each of which starts a JVM.
import { beforeAll, describe, expect, test } from "vitest";
import { noSpark, type Standin } from "../support/databricks";
import { openOrders, runWithCoverage } from "./ordersExample";

describe.skipIf(noSpark)("Spark tests in Databricks job runs", () => {
  let standin: Standin;
  beforeAll(async () => void ({ standin } = await openOrders()));

  test("a job cluster gives results and coverage inline", () => runWithCoverage("nightly"));

  test("serverless compute does too, without a SparkContext, and no mount is littered", async () => {
    await runWithCoverage("quick");
    expect(standin.runs.map(({ submission }) => Boolean(submission.tasks[0].environment_key))).toEqual([false, true]);
    expect(standin.litter()).toEqual([]);
  });
});
