// The parts of Databricks' replies that Ferry reads, under Databricks' own names. Every id is text.
import { z } from "zod";

const id = z.union([z.string().min(1), z.number()]).transform(String);
const maybe = <T extends z.ZodType>(shape: T): z.ZodOptional<z.ZodType<z.output<T> | undefined>> =>
  shape
    .nullable()
    .transform((value) => value ?? undefined)
    .optional();
const text = maybe(z.string());

/** Newer documentation spells `Finished` as `COMMAND_FINISHED`. */
function state<const T extends readonly string[]>(names: T): z.ZodType<T[number] | "Unknown"> {
  const plain = (name: string): string => name.replace(/^(COMMAND|CONTEXT)_/, "").toLowerCase();
  return z.string().transform((said) => names.find((name) => plain(name) === plain(said)) ?? "Unknown");
}

export const created = z.object({ id });
export const user = z.object({ userName: z.string().min(1), id: maybe(id), displayName: text });
export type User = z.infer<typeof user>;

export const cluster = z.object({
  cluster_id: id,
  cluster_name: text,
  /** PENDING, RUNNING, RESTARTING, RESIZING, TERMINATING, TERMINATED, ERROR or UNKNOWN. */
  state: z.string().default("UNKNOWN"),
  state_message: text,
  termination_reason: maybe(z.object({ code: text, type: text, parameters: maybe(z.record(z.string(), z.unknown())) })),
  /** Changes when the driver restarts. */
  spark_context_id: maybe(id),
  spark_version: text,
  node_type_id: text,
  data_security_mode: text,
  cluster_source: text,
});
export type Cluster = z.infer<typeof cluster>;
export const clusterPage = z.object({ clusters: maybe(z.array(cluster)), next_page_token: text });

export const context = z.object({ status: state(["Pending", "Running", "Error"]) });
export type ContextState = z.infer<typeof context>["status"];

export const command = z.object({
  status: state(["Queued", "Running", "Cancelling", "Finished", "Cancelled", "Error"]),
  results: maybe(
    z.object({
      /** `error` when Python raised, whatever the status. */
      resultType: text,
      data: z.unknown().optional(),
      summary: text,
      cause: text,
      truncated: maybe(z.boolean()),
    }),
  ),
});
export type Command = z.infer<typeof command>;

const workspaceEntry = z.object({
  path: z.string(),
  object_type: text,
  size: maybe(z.number()),
  modified_at: maybe(z.number()),
});
export type WorkspaceEntry = z.infer<typeof workspaceEntry>;
export const workspaceList = z.object({ objects: maybe(z.array(workspaceEntry)) });

const volumeEntry = z.object({
  path: z.string(),
  is_directory: maybe(z.boolean()),
  file_size: maybe(z.number()),
  last_modified: maybe(z.number()),
});
export type VolumeEntry = z.infer<typeof volumeEntry>;
export const volumePage = z.object({ contents: maybe(z.array(volumeEntry)), next_page_token: text });

const progress = {
  run_id: id,
  run_page_url: text,
  state: maybe(z.object({ life_cycle_state: text, result_state: text, state_message: text })),
  status: maybe(
    z.object({ state: text, termination_details: maybe(z.object({ code: text, type: text, message: text })) }),
  ),
};
export const submitted = z.object({ run_id: id });
export const run = z.object({
  ...progress,
  tasks: maybe(z.array(z.object({ ...progress, task_key: text, attempt_number: maybe(z.number()) }))),
  next_page_token: text,
});
export type JobRun = z.infer<typeof run>;

export const runOutput = z.object({ logs: text, logs_truncated: maybe(z.boolean()), error: text, error_trace: text });
export type RunOutput = z.infer<typeof runOutput>;

/** The body of `runs/submit`. */
export interface Submission {
  run_name: string;
  /** At most 64 characters. It makes the request safe to repeat. */
  idempotency_token: string;
  timeout_seconds?: number;
  performance_target?: "STANDARD" | "PERFORMANCE_OPTIMIZED";
  tasks: {
    task_key: string;
    spark_python_task: { python_file: string; parameters?: string[]; source?: "WORKSPACE" };
    existing_cluster_id?: string;
    new_cluster?: Record<string, unknown>;
    environment_key?: string;
    libraries?: Record<string, unknown>[];
    timeout_seconds?: number;
    max_retries?: number;
    disable_auto_optimization?: boolean;
  }[];
  environments?: { environment_key: string; spec: { environment_version: string; dependencies?: string[] } }[];
}
