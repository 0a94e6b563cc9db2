import type { DatabricksConfig } from "../../project/configSchema";
import { FerryError, messageOf } from "../../protocol/error";
import type { RunEvent } from "../../protocol/events";
import type { Cleaned } from "../../protocol/requests";
import { failed, passed } from "../steps";
import type { Frontend, Needs, Step, Target, Work } from "../target";
import { Unreachable } from "../tether";
import { connect, type Workspace } from "./api/connect";
import { ClusterTransport } from "./cluster/clusterTransport";
import { CommandsRefused } from "./cluster/context";
import { JobTransport } from "./job/jobTransport";

interface Opened {
  workspace: Workspace;
  /** With `cluster` in the config, it runs on that cluster where the command API is refused. */
  jobs: Target;
  /** Only an all-purpose cluster takes commands. */
  commands: Target | undefined;
}

const fallback = "Ferry runs the tests as a job on that cluster instead, which starts more slowly.";

/** A target that names no compute takes the profile's. */
function withCompute(config: DatabricksConfig, { clusterId, serverless }: Workspace): DatabricksConfig {
  if (config.cluster ?? config.jobCluster ?? config.serverless) return config;
  if (clusterId) return { ...config, cluster: clusterId };
  if (serverless && config.serverless === undefined) return { ...config, serverless };
  const fix = 'Give it "cluster", "jobCluster" or "serverless: true" in ferry.yaml.';
  throw new FerryError("usage", `The Databricks target names no compute, and nor does its profile. ${fix}`, {
    targetKey: "",
  });
}

/** Signs in, and chooses between commands and job runs. */
export class DatabricksTarget implements Target {
  private opened: Opened | undefined;
  private readonly closing = new AbortController();

  constructor(
    private readonly config: DatabricksConfig,
    private readonly frontend: Frontend,
  ) {}

  async *execute(work: Work, given: AbortSignal): AsyncGenerator<RunEvent> {
    const signal = AbortSignal.any([given, this.closing.signal]);
    const { resume, detach } = work.tether ?? {};
    const { jobs, ...opened } = await this.open().catch((error: unknown) => {
      throw resume ? new Unreachable(messageOf(error)) : error;
    });
    // Commands share one interpreter. Shards need one each, which the tasks of a job run have.
    // And only a job run goes on without Ferry.
    const commands = work.job.shards || detach || resume ? undefined : opened.commands;
    let refusal: CommandsRefused | undefined;
    let begun = false;
    try {
      for await (const event of commands?.execute(work, signal) ?? []) {
        begun ||= event.type !== "phase";
        yield event;
      }
      if (commands) return;
    } catch (error) {
      // Once tests may have begun, a job would run them again.
      if (begun || !(error instanceof CommandsRefused)) throw error;
      refusal = error;
      yield { type: "problem", message: `${error.message} ${fallback}`, fatal: false };
    }
    try {
      yield* jobs.execute(work, signal);
    } catch (error) {
      if (!refusal || !(error instanceof FerryError)) throw error;
      throw new FerryError(
        "target",
        `${refusal.message}\nA job on that cluster failed too. ${error.message}`,
        ...error.remedies,
      );
    }
  }

  async *check(work: Work, needs: Needs, signal: AbortSignal): AsyncGenerator<Step> {
    let opened;
    try {
      opened = await this.open();
      const { client, login } = opened.workspace;
      yield passed("sign-in", `${(await client.me(signal)).userName} at ${client.host}, with ${login}`);
    } catch (error) {
      yield failed("sign-in", error);
      return;
    }
    try {
      yield* (opened.commands ?? opened.jobs).check(work, needs, signal);
    } catch (error) {
      if (!(error instanceof CommandsRefused)) throw error;
      yield { name: "commands", status: "warning", detail: error.message, fix: fallback };
      yield* opened.jobs.check(work, needs, signal);
    }
  }

  async clean(work: Work, signal: AbortSignal): Promise<Cleaned> {
    const { commands, jobs } = await this.open();
    return (commands ?? jobs).clean(work, signal).catch((error: unknown) => {
      if (!(error instanceof CommandsRefused)) throw error;
      return jobs.clean(work, signal);
    });
  }

  async dispose(): Promise<void> {
    this.closing.abort();
    await Promise.all([this.opened?.commands?.dispose(), this.opened?.jobs.dispose()]);
  }

  /** A failure is not kept, so a corrected profile works at the next try. */
  private async open(): Promise<Opened> {
    if (this.opened) return this.opened;
    const workspace = await connect(this.config, this.frontend);
    const { client } = workspace;
    const config = withCompute(this.config, workspace);
    const { cluster } = config;
    const commands =
      cluster === undefined ? undefined : new ClusterTransport(client, { ...config, cluster }, this.frontend);
    return (this.opened ??= { workspace, commands, jobs: new JobTransport(client, config, this.frontend) });
  }
}
