// What a job run's state means. Databricks gives it twice: as the older `state` and the newer `status`.
import type { JobRun } from "./shapes";

export type TaskRun = NonNullable<JobRun["tasks"]>[number];
type Progress = Pick<JobRun, "state" | "status">;

export interface End {
  /** `unstarted`: the compute never came up, or the run was refused. */
  how: "succeeded" | "failed" | "unstarted" | "cancelled" | "timed out";
  message: string;
}

const final = ["TERMINATED", "SKIPPED", "INTERNAL_ERROR"];
const neverRan =
  /^(CLUSTER_|INVALID_|MAX_|UNAUTHORIZED_|LIBRARY_|SKIPPED|CLOUD_FAILURE|RESOURCE_NOT_FOUND)|(DISABLED|LIMIT_EXCEEDED)$/;

export function stageOf({ state, status }: Progress): string {
  return state?.life_cycle_state ?? status?.state ?? "PENDING";
}

/** Undefined while it goes on. */
export function endOf(run: Progress): End | undefined {
  const stage = stageOf(run);
  if (!final.includes(stage)) return undefined;
  const { code = "", message: said } = run.status?.termination_details ?? {};
  const result = `${run.state?.result_state ?? ""} ${code}`;
  const message = run.state?.state_message || said || "";
  if (result.includes("TIMEDOUT") || /^(run )?timed out/i.test(message)) return { how: "timed out", message };
  if (result.includes("CANCELED")) return { how: "cancelled", message };
  if (result.includes("SUCCESS")) return { how: "succeeded", message };
  return { how: stage === "SKIPPED" || neverRan.test(code) ? "unstarted" : "failed", message };
}

/** Its latest attempt. */
export function taskOf(run: JobRun, key: string): TaskRun | undefined {
  const attempts = (run.tasks ?? []).filter((task) => task.task_key === key);
  return attempts.sort((a, b) => (a.attempt_number ?? 0) - (b.attempt_number ?? 0)).at(-1);
}
