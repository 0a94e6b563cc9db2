// Command Execution 1.2.
import { randomUUID } from "node:crypto";
import { z } from "zod";
import { type Cluster, findCluster } from "./clusters";
import { type Call, input, invalid, longId, Refusal, type Routes } from "./http";
import type { Kernel, Machine, Outcome } from "./machine";
import type { Settings } from "./settings";

interface Command {
  status: "Queued" | "Running" | "Cancelling" | "Finished" | "Cancelled";
  results: object | null;
}

interface Context {
  cluster: Cluster;
  machine: Machine;
  kernel: Kernel;
  started: boolean;
  commands: Map<string, Command>;
  queue: Promise<void>;
  lastUsed: number;
}

const inputLimit = 6 * 2 ** 20;
const language = z.literal("python");
const ofContext = z.object({ clusterId: z.string(), contextId: z.string() });
const ofCommand = ofContext.extend({ commandId: z.string() });
const failure = (summary: string, cause: string) => ({ resultType: "error", summary, cause });

function resultsOf({ output = "", error, exit }: Outcome, limit: number): object {
  if (exit !== undefined) {
    return failure("Fatal error: The Python kernel is unresponsive.", `The Python process exited with code ${exit}.`);
  }
  if (error) return failure(error.summary, `\x1b[0;31m${error.trace}\x1b[0m`);
  const text = output.replace(/\n$/, "");
  if (text.length <= limit) return { resultType: "text", data: text };
  const marker = "\n*** WARNING: max output size exceeded, skipping output. ***\n";
  return { resultType: "text", data: text.slice(0, limit / 2) + marker + text.slice(-limit / 2) };
}

export class Contexts {
  private readonly contexts = new Map<string, Context>();
  private cancels = 0;

  constructor(
    private readonly clusters: Cluster[],
    private readonly settings: Settings,
  ) {}

  ids(): string[] {
    return [...this.contexts].filter(([, one]) => one.kernel.alive && one.cluster.has(one.machine)).map(([id]) => id);
  }

  lose(id: string): void {
    this.contexts.get(id)?.kernel.signal("kill");
    this.contexts.delete(id);
  }

  private cluster(id: string): Cluster {
    const cluster = findCluster(this.clusters, id);
    if (cluster.usable) return cluster;
    const message = `ClusterNotReadyException: Cluster ${id} not currently ready (currently ${cluster.state})`;
    throw new Refusal(500, "INTERNAL_ERROR", message);
  }

  private notFound(id: string): Refusal {
    return new Refusal(this.settings.lostContextStatus, "NOT_FOUND", `ContextNotFound: Context ${id} does not exist`);
  }

  private context(call: Call): Context {
    const { clusterId, contextId } = input(call, ofContext);
    const cluster = this.cluster(clusterId);
    const context = this.contexts.get(contextId);
    if (!context || !cluster.has(context.machine)) throw this.notFound(contextId);
    return context;
  }

  private command(call: Call): Command {
    const { commandId } = input(call, ofCommand);
    const command = this.context(call).commands.get(commandId);
    if (!command) throw invalid(`CommandNotFound: Command ${commandId} does not exist`);
    return command;
  }

  private makeRoom(cluster: Cluster): void {
    const live = [...this.contexts].filter(([, { machine, kernel }]) => cluster.has(machine) && kernel.alive);
    if (live.length < this.settings.contextLimit) return;
    const [oldest] = live
      .filter(([, { commands }]) => [...commands.values()].every(({ results }) => results))
      .sort(([, a], [, b]) => a.lastUsed - b.lastUsed);
    if (!oldest) throw new Refusal(500, "RESOURCE_EXHAUSTED", "Too many execution contexts are open right now.");
    this.lose(oldest[0]);
  }

  private endCancelled(command: Command): void {
    const { cancelEnding } = this.settings;
    const asError = cancelEnding === "alternate" ? this.cancels++ % 2 === 1 : cancelEnding === "error";
    command.status = asError ? "Finished" : "Cancelled";
    command.results = asError
      ? failure("Cancelled", "com.databricks.backend.common.rpc.CommandCancelledException")
      : {};
  }

  private async execute(id: string, context: Context, command: Command, code: string): Promise<void> {
    if (command.results) return;
    command.status = "Running";
    const outcome = await context.kernel.run({ code });
    if (outcome.restart) {
      context.kernel.signal("kill");
      context.kernel = context.machine.startKernel({ environment: id, connect: context.cluster.connect });
      await context.kernel.ready;
    }
    context.lastUsed = Date.now();
    if (command.status !== "Running") this.endCancelled(command);
    else Object.assign(command, { status: "Finished", results: resultsOf(outcome, this.settings.outputLimit) });
  }

  readonly routes: Routes = {
    "POST /api/1.2/contexts/create": (call) => {
      const cluster = this.cluster(input(call, z.object({ clusterId: z.string(), language })).clusterId);
      if (cluster.options.source === "JOB") throw invalid("Commands run on all-purpose clusters only.");
      this.makeRoom(cluster);
      const id = String(longId());
      const machine = cluster.machine();
      const kernel = machine.startKernel({ environment: id, connect: cluster.connect });
      const queue = kernel.ready.then(() => void (context.started = true));
      const context = { cluster, machine, kernel, started: false, commands: new Map(), queue, lastUsed: Date.now() };
      this.contexts.set(id, context);
      return { id };
    },
    "GET /api/1.2/contexts/status": (call) => {
      const { kernel, started } = this.context(call);
      return { id: call.query.contextId, status: !kernel.alive ? "Error" : started ? "Running" : "Pending" };
    },
    "POST /api/1.2/contexts/destroy": (call) => {
      this.context(call);
      const { contextId } = input(call, ofContext);
      this.lose(contextId);
      return { id: contextId };
    },
    "POST /api/1.2/commands/execute": (call) => {
      const { contextId, command: code } = input(call, ofContext.extend({ language, command: z.string() }));
      const context = this.context(call);
      if (!context.kernel.alive) throw this.notFound(contextId);
      if (!context.started) throw invalid(`Context ${contextId} is still pending.`);
      if (Buffer.byteLength(code) > inputLimit) throw invalid(`The command exceeds ${inputLimit} bytes.`);
      const id = randomUUID();
      const command: Command = { status: "Queued", results: null };
      context.commands.set(id, command);
      context.queue = context.queue.then(() => this.execute(contextId, context, command, code));
      return { id };
    },
    "GET /api/1.2/commands/status": (call) => ({ id: call.query.commandId, ...this.command(call) }),
    "POST /api/1.2/commands/cancel": (call) => {
      const command = this.command(call);
      if (command.status === "Queued") this.endCancelled(command);
      if (!command.results) {
        command.status = "Cancelling";
        this.context(call).kernel.signal("interrupt");
      }
      return { id: input(call, ofCommand).commandId };
    },
  };
}
