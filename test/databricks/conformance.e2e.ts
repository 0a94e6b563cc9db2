// Databricks' own SDK and Ferry's client make the same calls to the stand-in, which keeps both of ours honest.
import { execFile } from "node:child_process";
import path from "node:path";
import { promisify } from "node:util";
import { beforeAll, describe, expect, test, vi } from "vitest";
import { sdkPython } from "../../scripts/setup/databricks.mjs";
import { DatabricksClient } from "../../src/targets/databricks/api/client";
import { connect } from "../../src/targets/databricks/api/connect";
import type { Submission } from "../../src/targets/databricks/api/shapes";
import { tempFolder } from "../support/cleanup";
import { type Call, noStandin, profileEnv, type Standin, startStandin } from "../support/databricks";

const content = Buffer.from([0x50, 0x4b, 3, 4, 0, 0xff, 0xfe, 13, 10]);
const script = "/Workspace/Shared/task.py";

function planFor({ clusterId, volume, user }: Standin) {
  const submit = (name: string, compute: object, more: Partial<Submission> = {}): Submission => ({
    run_name: name,
    idempotency_token: name,
    timeout_seconds: 600,
    tasks: [{ task_key: "tests", spark_python_task: { python_file: script, parameters: [name] }, ...compute }],
    ...more,
  });
  return {
    cluster: clusterId,
    stopped: "stopped",
    commands: ["print('é' * 2)", "1 / 0", "import time; time.sleep(99)"],
    folder: `/Users/${user}/été & co`,
    volume: `${volume}/été & co`,
    names: ["a #1?.zip", "b+%20", "c"],
    content: content.toString("base64"),
    script,
    scriptText: [
      "import sys, time",
      "if sys.argv[1] == 'cancelled': time.sleep(99)",
      "print(sys.argv[1])",
      "assert sys.argv[1] != 'failed', 'on purpose'",
    ].join("\n"),
    submissions: [
      submit("cancelled", { existing_cluster_id: clusterId }),
      submit("failed", {
        new_cluster: { spark_version: "15.4.x-scala2.12", node_type_id: "i3.xlarge", num_workers: 1 },
      }),
      submit(
        "serverless",
        { environment_key: "default", max_retries: 0, disable_auto_optimization: true },
        {
          performance_target: "PERFORMANCE_OPTIMIZED",
          environments: [{ environment_key: "default", spec: { environment_version: "2" } }],
        },
      ),
    ],
  };
}

/** The same steps as drive_sdk.py. */
async function driveFerry(client: DatabricksClient, plan: ReturnType<typeof planFor>) {
  const { signal } = new AbortController();
  const until = <T>(ask: () => Promise<T>, isDone: (answer: T) => unknown) =>
    vi.waitUntil(() => ask().then((answer) => (isDone(answer) ? answer : undefined)), { timeout: 120_000 });
  const user = (await client.me(signal)).userName;

  await client.startCluster(plan.stopped, signal);
  await until(
    () => client.getCluster(plan.stopped, signal),
    ({ state }) => state === "RUNNING",
  );
  const { state, spark_context_id } = await client.getCluster(plan.cluster, signal);
  const clusters = [state, spark_context_id, (await client.listClusters(signal)).map((one) => one.cluster_id)];

  const context = { clusterId: plan.cluster, contextId: await client.createContext(plan.cluster, signal) };
  await until(
    () => client.contextStatus(context, signal),
    (status) => status === "Running",
  );
  const commands = [];
  for (const code of plan.commands) {
    const id = await client.execute(context, code, { repeatable: false }, signal);
    if (code.includes("sleep")) await client.cancelCommand(context, id, signal);
    const { status, results } = await until(
      () => client.commandStatus(context, id, signal),
      (now) => now.results,
    );
    commands.push([status, results?.resultType, results?.data]);
  }
  await client.destroyContext(context, signal);

  await client.makeWorkspaceFolder(plan.folder, signal);
  await client.writeWorkspaceFile(`${plan.folder}/a b.zip`, content, signal);
  const workspace = [
    (await client.readWorkspaceFile(`${plan.folder}/a b.zip`, signal))?.toString("base64"),
    (await client.listWorkspaceFolder(plan.folder, signal)).map((entry) => [entry.path, entry.object_type, entry.size]),
  ];
  await client.deleteWorkspacePath(plan.folder, signal);

  const paths = plan.names.map((name) => `${plan.volume}/${name}`);
  await client.makeVolumeFolder(plan.volume, signal);
  for (const file of paths) await client.writeVolumeFile(file, content, signal);
  const volume = [
    (await client.readVolumeFile(paths[0], signal))?.toString("base64"),
    (await client.listVolumeFolder(plan.volume, signal)).map((entry) => [entry.path, entry.file_size]),
  ];
  for (const file of paths) await client.deleteVolumeFile(file, signal);
  await client.deleteVolumeFolder(plan.volume, signal);

  await client.writeWorkspaceFile(plan.script, Buffer.from(plan.scriptText), signal);
  const jobs = [];
  for (const submission of plan.submissions) {
    const id = await client.submitRun(submission, signal);
    if (submission.run_name === "cancelled") await client.cancelRun(id, signal);
    const { state, status, tasks } = await until(
      () => client.getRun(id, signal),
      (run) => run.state?.result_state,
    );
    const { logs, error } = await client.getRunOutput(tasks![0].run_id, signal);
    jobs.push([state?.life_cycle_state, state?.result_state, status?.termination_details?.code, logs, error]);
  }
  return JSON.parse(JSON.stringify({ user, clusters, commands, workspace, volume, jobs }));
}

/** One line for each request, without what differs by chance: ids, order of keys, and how often a poll is repeated. */
function transcript(calls: Call[]): string[] {
  const sorted = (_: string, value: unknown) =>
    value?.constructor === Object
      ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => a.localeCompare(b)))
      : value;
  const lines = calls.map(({ method, path, queries, headers, body }) => {
    const type = body.length > 0 ? headers["content-type"]?.split(";")[0] : undefined;
    const text = body.toString(type === "application/octet-stream" ? "base64" : "utf8").replace(/\d{19}/g, "0");
    const payload = type === "application/json" ? JSON.parse(text) : text;
    const scheme = headers.authorization?.split(" ")[0];
    return `${method} ${path} ${JSON.stringify({ queries, scheme, type, payload }, sorted)}`
      .replace(/\d{19}|[\da-f]{8}-[\da-f-]{27}/g, "0")
      .replace('"sdk-', '"');
  });
  return lines.filter((line, index) => !(line.startsWith("GET") && line === lines[index - 1]));
}

describe.skipIf(noStandin)("beside Databricks' SDK", () => {
  let sdk: { seen: object; refusals: string[]; requests: string[] };
  let ferry: { seen: object; requests: string[]; methods: Set<string> };

  beforeAll(async () => {
    const standin = await startStandin({
      startMs: 20,
      cancelEnding: "cancelled",
      clusters: [
        { id: "stopped", name: "Stopped", state: "TERMINATED" },
        { id: "standard", name: "Standard", mode: "USER_ISOLATION" },
      ],
    });
    const plan = planFor(standin);
    const env = { ...profileEnv(standin), HOME: tempFolder() };
    const args = [path.join(import.meta.dirname, "drive_sdk.py"), JSON.stringify(plan)];
    const { stdout } = await promisify(execFile)(sdkPython(), args, { env });
    const refusalsStart = standin.requests.findIndex(({ query }) => query.cluster_id === "unknown");
    // The SDK first asks what kind of host this is. Ferry takes it for a workspace.
    const calls = standin.requests.slice(0, refusalsStart).filter(({ path }) => !path.endsWith("/databricks-config"));
    sdk = { ...JSON.parse(stdout), requests: transcript(calls) };

    standin.reset();
    await standin.clusters[1].setState("TERMINATED");
    const { client } = await connect({ profile: "m2m" }, { log: () => undefined }, env);
    const methods = new Set<string>();
    const watched = new Proxy(client, {
      get: (target, name: string) => (methods.add(name), Reflect.get(target, name)),
    });
    ferry = { seen: await driveFerry(watched, plan), requests: transcript(standin.requests), methods };
  });

  test("the SDK understands the stand-in's replies", () => {
    const [encoded, folder] = [content.toString("base64"), "/Volumes/main/default/files/été & co"];
    expect(sdk.seen).toEqual({
      user: "tester@example.com",
      clusters: ["RUNNING", expect.stringMatching(/^\d{19}$/), [expect.any(String), "stopped", "standard"]],
      commands: [
        ["Finished", "text", "éé"],
        ["Finished", "error", null],
        ["Cancelled", null, null],
      ],
      workspace: [encoded, [["/Users/tester@example.com/été & co/a b.zip", "FILE", 9]]],
      volume: [encoded, ["a #1?.zip", "b+%20", "c"].map((name) => [`${folder}/${name}`, 9])],
      jobs: [
        ["TERMINATED", "CANCELED", "USER_CANCELED", null, null],
        ["INTERNAL_ERROR", "FAILED", "RUN_EXECUTION_ERROR", "failed\n", "AssertionError: on purpose"],
        ["TERMINATED", "SUCCESS", "SUCCESS", "serverless\n", null],
      ],
    });
  });

  test("the SDK understands the stand-in's refusals", () => {
    const missing = "ResourceDoesNotExist";
    expect(sdk.refusals).toEqual([missing, "InvalidState", missing, missing, missing, "NotFound", "BadRequest"]);
  });

  test("Ferry sends the same requests, and reads the same from the replies", () => {
    expect(ferry.requests).toEqual(sdk.requests);
    expect(ferry.seen).toEqual(sdk.seen);
  });

  test("no call of Ferry's client is left out", () => {
    const all = Object.getOwnPropertyNames(DatabricksClient.prototype);
    expect(all.filter((name) => !ferry.methods.has(name))).toEqual(["constructor", "host"]);
  });
});
