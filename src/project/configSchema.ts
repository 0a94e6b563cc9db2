// The one definition of ferry.yaml.
import { z } from "zod";

/** YAML reads `3` and `true` as a number and a boolean; as an argument or variable each is text. */
const text = z.union([z.string(), z.number(), z.boolean()]).transform(String);
const words = z.array(text);
const env = z.record(z.string(), text);

const optionValue = z.union([z.string(), z.number(), z.boolean(), words]);
export type OptionValue = z.infer<typeof optionValue>;
const options = z.record(
  z.string().regex(/^[^\s=]+$/, "write an option such as --device-ip, or an ini key"),
  optionValue,
);

const patterns = {
  include: words.optional().describe("Patterns to send even if git ignores them."),
  exclude: words.optional().describe("Patterns to leave out."),
};

const mode = z
  .enum(["source", "wheel"], 'write "source" or "wheel"')
  .optional()
  .describe("`source` tests the source tree; `wheel` tests the project as built and installed.");

const sizePattern = /^(\d+(?:\.\d+)?)\s*(?:([kmgt])(i)?)?b?$/i;
const sizeHint = 'write a number of bytes, or a size such as "2 GB"';

function toBytes(size: string): number {
  const [, amount, unit, binary] = sizePattern.exec(size) ?? [];
  return Math.round(Number(amount) * (binary ? 1024 : 1000) ** (unit ? "kmgt".indexOf(unit.toLowerCase()) + 1 : 0));
}

/** In bytes, once parsed. */
const size = z
  .union([z.number(), z.string()])
  .transform(String)
  .refine((typed) => toBytes(typed) > 0, sizeHint)
  .transform(toBytes);

const installHint = 'write "auto", "none" or a list of requirements, as in [numpy, "pandas>=2"]';
const requirements = z.array(z.string().min(1));
const install = z
  .union([z.string(), requirements])
  .refine((given) => Array.isArray(given) || given === "auto" || given === "none", installHint)
  .pipe(z.union([z.enum(["auto", "none"]), requirements]));
export type Install = z.infer<typeof install>;

const profile = z.strictObject({
  args: words.optional().describe("pytest arguments."),
  options: options.optional().describe("Values of custom options and ini keys, by name."),
  env: env.optional().describe("Environment variables for the tests."),
  bundle: z
    .strictObject({ mode, ...patterns })
    .optional()
    .describe("The bundle's mode and patterns, over the project's own."),
});
export type Profile = z.infer<typeof profile>;

const shardsHint = "write a whole number from 1 to 1000";

const secondsHint = "write a whole number of seconds, such as 3600";
const seconds = z.int(secondsHint).positive(secondsHint).max(1_000_000, "write at most 1000000 seconds").optional();

const everyTarget = {
  python: z.string().min(1).optional().describe("The interpreter on the target."),
  env: env.optional().describe("Environment variables for the tests."),
  options: options.optional().describe("Values of custom options on this target."),
  install: install
    .optional()
    .describe(
      "What Ferry installs: `auto` (the project's dependencies; the default except on `local`), `none`, or a list of requirements.",
    ),
  wheels: z
    .enum(["auto", "target", "local"], 'write "auto", "target" or "local"')
    .optional()
    .describe(
      "Where packages are downloaded: on the `target`, or `local`ly and sent along. `auto` tries them in that order.",
    ),
  provided: words.optional().describe("Packages that the target provides, which Ferry never installs."),
  dir: z.string().min(1).optional().describe("Where Ferry keeps its files on the target."),
  abandonAfter: seconds.describe("Seconds after which a run that nobody follows is ended; 14400 by default."),
  linkTimeout: seconds.describe("Seconds of silence after which the connection counts as lost; 20 by default."),
  reconnectFor: seconds.describe("Seconds for which Ferry tries to get a lost connection back; 120 by default."),
  shards: z
    .int(shardsHint)
    .min(1, shardsHint)
    .max(1000, shardsHint)
    .optional()
    .describe("Into how many parts a run is split, which run side by side."),
};

const setup = z
  .union([z.string().transform((line) => [line]), z.array(z.string())])
  .optional()
  .describe("Shell lines to run on the target first, such as `module load python`.");

const sshFields = {
  host: z.string().min(1).describe("A host as `ssh` takes it: a name from your SSH config, or user@host."),
  sshConfig: z.string().min(1).optional().describe("An SSH config file to use in place of your own."),
};

const spanHint = "write seconds, or a time such as 15m or 2h";
const spanUnits: Record<string, number> = { m: 60, h: 3600 };

/** In seconds, once parsed. */
const span = z
  .union([z.number(), z.string()])
  .transform(String)
  .refine((typed) => /^\d+ ?(s|m|min|h)?$/.test(typed), spanHint)
  .transform((typed) => parseInt(typed) * (spanUnits[/[mh]/.exec(typed)?.[0] ?? ""] ?? 1));

const slurmTarget = z.strictObject({
  type: z.literal("slurm").describe("The compute nodes of a Slurm cluster."),
  host: sshFields.host.optional().describe("The login node, as `ssh` takes it. Without it, `sbatch` runs here."),
  sshConfig: sshFields.sshConfig,
  partition: text.optional().describe("The partition, or several with commas between."),
  account: text.optional().describe("The account to charge."),
  time: text.optional().describe("The job's time limit, as Slurm takes it: minutes, or a time such as 2:00:00."),
  cpus: z.int().positive().optional().describe("CPUs for each shard."),
  memory: text.optional().describe("Memory for each shard, such as 16G."),
  gpus: text.optional().describe("GPUs for each shard: a number, or a type and a number such as a100:2."),
  args: words.optional().describe("More arguments for `sbatch`, such as --qos=short."),
  keepAlive: span.optional().describe("How long a job is held after a run, so that the next skips the queue: 15m."),
  ...everyTarget,
  setup,
  loginPython: z.string().min(1).optional().describe("The interpreter for Ferry's agent on the login node."),
  loginSetup: setup.describe("Shell lines to run on the login node first, such as `module load slurm`."),
});
export type SlurmConfig = z.infer<typeof slurmTarget>;

const bazelTarget = z.strictObject({
  type: z.literal("bazel").describe("The `py_test` rule that owns each test's file."),
  bazel: z
    .union([
      z
        .string()
        .min(1)
        .transform((program) => [program]),
      words,
    ])
    .optional()
    .describe("Bazel's program, or a list of it and its startup options. `bazel`, then `bazelisk`, by default."),
  args: words.optional().describe("More flags for `bazel test`, such as --config=remote."),
  python: everyTarget.python.describe("The interpreter that drives Bazel. Tests get their rule's own."),
  env: everyTarget.env,
  options: everyTarget.options,
  dir: everyTarget.dir,
  install: z.literal("none", "remove it; a rule's deps provide its packages").optional().describe("Always `none`."),
});
export type BazelConfig = z.infer<typeof bazelTarget>;

const computeKeys = ["cluster", "jobCluster", "serverless"] as const;

export const databricksTarget = z
  .strictObject({
    type: z.literal("databricks").describe("A Databricks cluster, job cluster or serverless compute."),
    profile: z.string().min(1).optional().describe("A profile in ~/.databrickscfg."),
    host: z.string().min(1).optional().describe("The workspace's address. The login must be for this host."),
    cluster: z.string().min(1).optional().describe("An all-purpose cluster's id; the profile's cluster_id by default."),
    jobCluster: z
      .looseObject({
        spark_version: z.string().min(1).optional(),
        spark_conf: env.optional(),
        spark_env_vars: env.optional(),
        custom_tags: env.optional(),
      })
      .optional()
      .describe("A cluster made for each run, written as the Jobs API's `new_cluster`."),
    serverless: z.boolean().optional().describe("Run as a job on serverless compute."),
    environmentVersion: z.string().min(1).optional().describe("The serverless environment's version."),
    volume: z
      .string()
      .regex(/^(\/Volumes(\/[^/]+){3,}\/?|.*\$\{env:.*)$/, "write a path such as /Volumes/catalog/schema/volume")
      .optional()
      .describe("A folder in a Unity Catalog volume for files to travel through, in place of the workspace."),
    workspaceDir: z
      .string()
      .regex(/^(\/|\$\{env:)/, "write an absolute path, such as /Shared/ferry")
      .optional()
      .describe("The workspace folder that files travel through; one in your home folder by default."),
    timeout: z.int().positive(secondsHint).optional().describe("Seconds after which Databricks ends a job run."),
    ...z.object(everyTarget).omit({ python: true, abandonAfter: true, linkTimeout: true, reconnectFor: true }).shape,
  })
  .superRefine((given, context) => {
    const [first, second] = computeKeys.filter((key) => given[key]);
    if (!first || !second) return;
    const message = `${first} and ${second} are both set. Keep one of ${computeKeys.join(", ")}`;
    context.addIssue({ code: "custom", message });
  });
export type DatabricksConfig = z.infer<typeof databricksTarget>;

const target = z.discriminatedUnion("type", [
  z.strictObject({ type: z.literal("local").describe("The project's own folder, on this machine."), ...everyTarget }),
  z.strictObject({
    type: z.literal("sandbox").describe("The bundle, in a private folder on this machine."),
    ...everyTarget,
    setup,
  }),
  z.strictObject({
    type: z.literal("ssh").describe("A machine that your own `ssh` reaches."),
    ...sshFields,
    host: z
      .union([sshFields.host, z.array(sshFields.host).min(1, "name at least one host").max(1000)])
      .describe("A host as `ssh` takes it: a name from your SSH config, or user@host. A list of them shares each run."),
    ...everyTarget,
    setup,
  }),
  z.strictObject({
    type: z.literal("command").describe("A Python that a command of yours reaches, such as `kubectl exec -i`."),
    command: words
      .min(1, "write a program and its arguments, as in [docker, exec, -i, app]")
      .describe("A program and its arguments, to which Ferry appends the Python command. It must pass stdin on."),
    ...everyTarget,
    setup,
  }),
  slurmTarget,
  bazelTarget,
  databricksTarget,
]);
export type TargetConfig = z.infer<typeof target>;

/** A target's `shards`, with its default. */
export function shardsOf(config: TargetConfig): number {
  const hosts = config.type === "ssh" && Array.isArray(config.host) ? config.host.length : 1;
  return ("shards" in config ? config.shards : undefined) ?? hosts;
}

/** A target's `install`, with its default. */
export function installOf(config: Pick<TargetConfig, "type" | "install">): Install {
  return config.install ?? (config.type === "local" || config.type === "bazel" ? "none" : "auto");
}

export const configSchema = z.strictObject({
  version: z.literal(1, "this Ferry reads version 1; update Ferry").optional().describe("The file format's version."),
  pytest: z
    .strictObject({
      args: words.optional().describe("Arguments for every discovery and run."),
      secrets: words.optional().describe("Options and ini keys whose values Ferry keeps out of output and files."),
      roots: z.array(z.string()).optional().describe("Folders to start pytest in, each with its own config."),
    })
    .optional()
    .describe("How pytest is started."),
  warm: z.boolean().optional().describe("`false` starts every run in a new process, with nothing imported beforehand."),
  profiles: z.record(z.string(), profile).optional().describe("Named argument sets."),
  bundle: z
    .strictObject({
      mode,
      ...patterns,
      maxSize: size.optional().describe("The largest bundle to send: bytes, or a size such as `2 GB`."),
    })
    .optional()
    .describe("Which files travel to a target."),
  dependencies: z
    .strictObject({
      groups: words.optional().describe("Dependency groups to install, in place of the test and dev groups."),
      extras: words.optional().describe("Extras to install, in place of the test and dev extras."),
      files: words.optional().describe("Requirements files to install, in place of those with the usual names."),
    })
    .optional()
    .describe("Which of the project's dependencies `install: auto` takes."),
  targets: z.record(z.string(), target).optional().describe("Places to run tests, by name."),
});
export type FerryConfig = z.infer<typeof configSchema>;
