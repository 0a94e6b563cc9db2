import { expect, test } from "vitest";
import { endOf } from "../../../src/targets/databricks/api/runState";

test.each([
  ["WORKSPACE_RUN_LIMIT_EXCEEDED", "unstarted"],
  ["BUDGET_POLICY_LIMIT_EXCEEDED", "unstarted"],
  ["RESOURCE_NOT_FOUND", "unstarted"],
  ["FEATURE_DISABLED", "unstarted"],
  ["DRIVER_ERROR", "failed"],
  ["RUN_EXECUTION_ERROR", "failed"],
  ["USER_CANCELED", "cancelled"],
])("a run that ends with %s counts as %s", (code, how) => {
  expect(endOf({ status: { state: "TERMINATED", termination_details: { code } } })?.how).toBe(how);
});
