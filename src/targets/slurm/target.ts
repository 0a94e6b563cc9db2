// The `slurm` target: the usual agent on the login node, with jobs that tell it to submit them.
import path from "node:path";
import type { SlurmConfig } from "../../project/configSchema";
import { expandHome } from "../../project/paths";
import type { Project } from "../../project/project";
import { FerryError } from "../../protocol/error";
import type { RunEvent } from "../../protocol/events";
import type { SlurmRequest } from "../../protocol/job";
import type { Launcher } from "../launcher";
import { PipeTarget, type Route } from "../pipe/pipeTarget";
import { checkRoute } from "../pipe/upkeep";
import { sshLauncher } from "../ssh/launch";
import type { Frontend, Needs, Step, Work } from "../target";
import { routeOnThisMachine } from "../thisMachine";
import { examineCluster } from "./check";
import { slurmRequest } from "./request";

/** A login node's `python3` is often years older than others beside it. */
const loginPythons = ["python3", ...[14, 13, 12, 11, 10, 9, 8].map((minor) => `python3.${minor}`), "python"];

/** Seconds for which a job outlives its agent when no Ferry can come back to it. */
const untetheredPatience = 120;

const loginKeys: Partial<Record<string, string>> = { python: "loginPython", setup: "loginSetup" };

/** On the login node, other keys than `python` and `setup` are to blame. */
function namingLoginKeys(launcher: Launcher): Launcher {
  return async (args, signal) => {
    const launch = await launcher(args, signal);
    const explain = (status: number | null, stderr: string): FerryError => {
      const { kind, message, remedies } = launch.explain(status, stderr);
      const renamed = message.replaceAll('"python"', '"loginPython"').replaceAll('"setup"', '"loginSetup"');
      const keys = remedies.map((one) =>
        "targetKey" in one ? { targetKey: loginKeys[one.targetKey] ?? one.targetKey } : one,
      );
      return new FerryError(kind, renamed, ...keys);
    };
    return { ...launch, explain };
  };
}

async function loginRoute(config: SlurmConfig, work: Work, frontend: Frontend): Promise<Route> {
  const { host, sshConfig, dir, loginPython: python, loginSetup: setup } = config;
  if (host === undefined) {
    if (process.platform === "win32") {
      throw new FerryError("usage", 'Slurm does not run on Windows. Set the target\'s "host" to a login node.', {
        targetKey: "host",
      });
    }
    const route = await routeOnThisMachine({ type: "sandbox", python, dir, setup }, work, frontend);
    return { ...route, launcher: namingLoginKeys(route.launcher) };
  }
  const candidates = python === undefined ? [...loginPythons, config.python ?? []].flat() : undefined;
  const launcher = sshLauncher({ host, sshConfig, python, setup, candidates }, work.project, frontend);
  return { key: "", launcher: namingLoginKeys(launcher), place: host, dir: dir ?? "", bundle: "far" };
}

export class SlurmTarget extends PipeTarget {
  /** `nameIn` gives the target's name, by which a held job is known as its own after its settings have changed. */
  constructor(
    private readonly config: SlurmConfig,
    private readonly lender: Frontend,
    private readonly nameIn: (project: Project) => string,
  ) {
    super(lender, (work) => loginRoute(config, work, lender));
  }

  override async *execute(work: Work, signal: AbortSignal): AsyncGenerator<RunEvent> {
    yield* super.execute({ ...work, job: { ...work.job, slurm: await this.request(work) } }, signal);
  }

  override check(work: Work, needs: Needs, signal: AbortSignal): AsyncIterable<Step> {
    const examine = examineCluster(() => this.request(work));
    return checkRoute(() => loginRoute(this.config, work, this.lender), needs, this.lender, signal, examine);
  }

  private async request(work: Work): Promise<SlurmRequest> {
    const owner = [work.project.root, this.nameIn(work.project)];
    return slurmRequest(this.config, await this.nodePython(work), owner, work.tether?.patience ?? untetheredPatience);
  }

  /** Undefined is the first on the PATH. Without a host, that is the local environment's unless `setup` loads another. */
  private async nodePython({ project, root }: Work): Promise<string | undefined> {
    const { host, python, setup } = this.config;
    if (host !== undefined) return python;
    if (python !== undefined) return python.includes("/") ? path.resolve(project.root, expandHome(python)) : python;
    return setup?.length ? undefined : this.lender.python(project, root);
  }
}
