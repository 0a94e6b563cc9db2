// Jobs 2.2: one-time runs.
import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import { type Cluster, findCluster } from "./clusters";
import { type Call, input, invalid, longId, type Routes } from "./http";
import { type Fleet, type Kernel, Machine, type Outcome } from "./machine";
import type { Storage } from "./storage";
import { requirementsOf, type Submission, submission, type Task } from "./submission";
import { onMount } from "./workspace";

const logLimit = 5 * 2 ** 20;
const endings = {
  SUCCESS: { code: "SUCCESS", type: "SUCCESS", message: "" },
  FAILED: { code: "RUN_EXECUTION_ERROR", type: "CLIENT_ERROR", message: "Workload failed, see run output for details" },
  CANCELED: { code: "USER_CANCELED", type: "SUCCESS", message: "Run cancelled by user" },
  TIMEDOUT: { code: "RUN_EXECUTION_ERROR", type: "CLIENT_ERROR", message: "Run timed out" },
};

const failure = (message: string): Outcome => ({ error: { message, summary: message, trace: "" } });

const states = ["PENDING", "RUNNING", "TERMINATING", "TERMINATED"] as const;
type State = (typeof states)[number];
type Result = keyof typeof endings;

function progress(id: bigint, name: string, host: string, state: State, result: Result | undefined, whole = false) {
  const ending = result && endings[result];
  return {
    run_id: id,
    run_name: name,
    run_page_url: `http://${host}/?o=1#job/1/run/${id}`,
    state: {
      life_cycle_state: whole && result === "FAILED" ? "INTERNAL_ERROR" : state,
      result_state: result,
      state_message: ending?.message ?? (state === "PENDING" ? "Waiting for cluster" : ""),
    },
    status: { state, termination_details: ending },
  };
}

class TaskRun {
  readonly id = longId();
  state: State = "PENDING";
  result?: Result;
  outcome: Outcome = {};
  private stoppedAs?: "CANCELED" | "TIMEDOUT";
  private kernel?: Kernel;
  private ownMachine?: Machine;

  constructor(
    readonly task: Task,
    private readonly submission: Submission,
  ) {}

  stop(as: "CANCELED" | "TIMEDOUT"): void {
    if (this.result) return;
    this.stoppedAs ??= as;
    this.state = "TERMINATING";
    this.kernel?.signal("kill");
  }

  /** The task's driver dies, with every process on it. Only for a new cluster or serverless. */
  async loseDriver(): Promise<void> {
    await this.ownMachine?.stop();
  }

  async carryOut(fleet: Fleet, storage: Storage, cluster?: Cluster): Promise<void> {
    const limits = [this.submission.timeout_seconds, this.task.timeout_seconds];
    const timers = limits.map((limit) => (limit ? setTimeout(() => this.stop("TIMEDOUT"), limit * 1000).unref() : 0));
    const outcome = await this.work(fleet, storage, cluster).catch((error: Error) => failure(error.message));
    for (const timer of timers) clearTimeout(timer);
    this.state = "TERMINATING";
    this.kernel?.signal("kill");
    // A real driver outlives a crashed interpreter by many seconds, which is how long Databricks takes to notice.
    if (outcome.exit !== undefined && !this.stoppedAs) await sleep(1500);
    await this.loseDriver();
    const died = outcome.exit !== undefined && !this.stoppedAs;
    this.outcome = died ? failure("Fatal error: The Python kernel is unresponsive.") : outcome;
    this.result = this.stoppedAs ?? (this.outcome.error ? "FAILED" : "SUCCESS");
    this.state = "TERMINATED";
  }

  private async work(fleet: Fleet, storage: Storage, cluster?: Cluster): Promise<Outcome> {
    const { task } = this;
    if (cluster?.state === "TERMINATED") await cluster.setState("PENDING");
    do await sleep(fleet.settings.startMs);
    while (cluster?.state === "PENDING" || cluster?.state === "RESTARTING");
    if (this.stoppedAs) return {};
    if (cluster && !cluster.usable) return failure(`Cluster ${cluster.options.id} is ${cluster.state}.`);

    const { python_file: file, parameters } = task.spark_python_task;
    const script = storage.get(file.startsWith("/Volumes/") ? file : onMount(file));
    if (script?.kind !== "file") return failure(`Cannot read the python file ${file}.`);
    const code = script.read().toString();
    const standard = /^(USER_ISOLATION|DATA_SECURITY_MODE_STANDARD)$/.test(
      String(task.new_cluster?.data_security_mode),
    );
    const machine = cluster?.machine() ?? (this.ownMachine = new Machine(fleet));
    this.kernel = machine.startKernel({
      environment: String(this.id),
      connect: cluster?.connect ?? (standard || !task.new_cluster),
      env: task.environment_key ? { DATABRICKS_RUNTIME_VERSION: "client.2.5" } : task.new_cluster?.spark_env_vars,
    });
    const requirements = requirementsOf(task, this.submission);
    const installed = requirements.length > 0 ? await this.kernel.run({ pip: ["install", ...requirements] }) : {};
    if (installed.error) return failure(`Library installation failed: ${installed.error.message}`);
    if (this.stoppedAs) return {};
    this.state = "RUNNING";
    return this.kernel.run({ code, argv: [file, ...parameters] });
  }

  describe(host = ""): object {
    return {
      ...progress(this.id, this.submission.run_name, host, this.state, this.result),
      task_key: this.task.task_key,
    };
  }
}

/** Its tasks run side by side, and one's failure leaves the others going. */
export class Run {
  readonly id = longId();
  readonly tasks: TaskRun[];

  constructor(readonly submission: Submission) {
    this.tasks = submission.tasks.map((task) => new TaskRun(task, submission));
  }

  get state(): State {
    const isPending = this.tasks.every((task) => task.state === "PENDING");
    const least = states.find((state) => this.tasks.some((task) => task.state === state)) ?? "TERMINATED";
    return least === "PENDING" && !isPending ? "RUNNING" : least;
  }

  set state(state: State) {
    for (const task of this.tasks) task.state = state;
  }

  get result(): Result | undefined {
    const results = this.tasks.map((task) => task.result);
    if (results.includes(undefined)) return undefined;
    return (["TIMEDOUT", "CANCELED", "FAILED", "SUCCESS"] as const).find((result) => results.includes(result));
  }

  stop(as: "CANCELED" | "TIMEDOUT"): void {
    for (const task of this.tasks) task.stop(as);
  }

  async loseDriver(): Promise<void> {
    await Promise.all(this.tasks.map((task) => task.loseDriver()));
  }

  describe(host = ""): object {
    const whole = progress(this.id, this.submission.run_name, host, this.state, this.result, true);
    return { ...whole, tasks: this.tasks.map((task) => task.describe(host)) };
  }
}

export function jobRoutes(runs: Run[], clusters: Cluster[], fleet: Fleet, storage: Storage): Routes {
  const find = (call: Call): Run | TaskRun => {
    const id = BigInt(input(call, z.object({ run_id: z.string().regex(/^\d+$/) })).run_id);
    const run = runs.flatMap((run) => [run, ...run.tasks]).find((run) => run.id === id);
    if (!run) throw invalid(`Run ${id} does not exist.`);
    return run;
  };
  return {
    "POST /api/2.2/jobs/runs/submit": (call) => {
      const asked = input(call, submission);
      const token = asked.idempotency_token;
      const earlier = token && runs.find((run) => run.submission.idempotency_token === token);
      if (earlier) return { run_id: earlier.id };
      const places = asked.tasks.map(({ existing_cluster_id: id }) => (id ? findCluster(clusters, id) : undefined));
      const run = new Run(asked);
      runs.push(run);
      for (const [at, task] of run.tasks.entries()) void task.carryOut(fleet, storage, places[at]);
      return { run_id: run.id };
    },
    "GET /api/2.2/jobs/runs/get": (call) => find(call).describe(call.headers.host),
    "GET /api/2.2/jobs/runs/get-output": (call) => {
      const run = find(call);
      if (run instanceof Run) throw invalid("Retrieving the output of runs with multiple tasks is not supported.");
      const { output, error } = run.outcome;
      return {
        metadata: run.describe(call.headers.host),
        logs: output?.slice(-logLimit),
        logs_truncated: output === undefined ? undefined : output.length > logLimit,
        error: error?.message,
        error_trace: error?.trace,
      };
    },
    "POST /api/2.2/jobs/runs/cancel": (call) => {
      find(call).stop("CANCELED");
      return {};
    },
  };
}
