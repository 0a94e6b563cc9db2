// What runs/submit accepts: Python scripts that do not depend on each other, each on one kind of compute.
import { z } from "zod";

const library = z.union([
  z.object({ pypi: z.object({ package: z.string() }) }).transform(({ pypi }) => [pypi.package]),
  z.object({ whl: z.string() }).transform(({ whl }) => [whl]),
  z.object({ requirements: z.string() }).transform(({ requirements }) => ["-r", requirements]),
]);

const newCluster = z
  .looseObject({ spark_version: z.string(), spark_env_vars: z.record(z.string(), z.string()).optional() })
  .refine((spec) => spec.node_type_id ?? spec.instance_pool_id ?? spec.policy_id, "node_type_id is required");

const task = z
  .looseObject({
    task_key: z.string().regex(/^[\w-]{1,100}$/),
    spark_python_task: z.strictObject({
      python_file: z.string().startsWith("/"),
      source: z.literal("WORKSPACE").optional(),
      parameters: z
        .array(z.string())
        .refine((all) => Buffer.byteLength(JSON.stringify(all)) <= 10_000, "exceeds 10000 bytes")
        .default([]),
    }),
    existing_cluster_id: z.string().optional(),
    new_cluster: newCluster.optional(),
    environment_key: z.string().optional(),
    libraries: z.array(library).default([]),
    timeout_seconds: z.int().nonnegative().optional(),
  })
  .refine(
    (task) => [task.existing_cluster_id, task.new_cluster, task.environment_key].filter(Boolean).length === 1,
    "exactly one of existing_cluster_id, new_cluster and environment_key is required",
  )
  .refine((task) => !task.environment_key || task.libraries.length === 0, "serverless tasks take no libraries");

const spec = z
  .object({
    environment_version: z.string().optional(),
    client: z.string().optional(),
    dependencies: z.array(z.string()).default([]),
  })
  .refine((spec) => spec.environment_version ?? spec.client, "environment_version is required");

export const submission = z
  .looseObject({
    run_name: z.string().default("Untitled"),
    tasks: z
      .tuple([task], task)
      .refine((all) => new Set(all.map((one) => one.task_key)).size === all.length, "task_key must be unique"),
    timeout_seconds: z.int().nonnegative().optional(),
    idempotency_token: z.string().max(64).optional(),
    environments: z.array(z.object({ environment_key: z.string(), spec })).default([]),
    performance_target: z.enum(["STANDARD", "PERFORMANCE_OPTIMIZED"]).optional(),
    job_clusters: z.never().optional(),
  })
  .refine(
    ({ tasks, environments }) =>
      tasks.every(({ environment_key: key }) => !key || environments.some((one) => one.environment_key === key)),
    "environment_key names no entry of environments",
  );

export type Task = z.output<typeof task>;
export type Submission = z.output<typeof submission>;

/** The arguments of `pip install` for what the task asks to have. */
export function requirementsOf(task: Task, { environments }: Submission): string[] {
  const dependencies = environments.find((one) => one.environment_key === task.environment_key)?.spec.dependencies;
  return dependencies?.flatMap((line) => (line.startsWith("-") ? line.split(/ +/) : line)) ?? task.libraries.flat();
}
