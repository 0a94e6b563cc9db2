// Checking and cleaning a target, for the editor and the CLI alike.
import { withSentSizes } from "../bundle/notebooks";
import { selectFiles } from "../bundle/select";
import { installOf, type TargetConfig } from "../project/configSchema";
import { FerryError } from "../protocol/error";
import { everything } from "../protocol/job";
import type { Cleaned } from "../protocol/requests";
import { count, size } from "../protocol/words";
import { findTarget, openTarget } from "../targets/catalog";
import { failed, passed } from "../targets/steps";
import type { Frontend, Step, Work } from "../targets/target";
import { traitsOf } from "../targets/traits";
import { planWork } from "./jobs";
import type { RunRequest } from "./updates";

export type TargetRequest = Pick<RunRequest, "project" | "target" | "profile" | "args">;

/** The work of the project's first pytest root, which chooses the local interpreter. */
async function firstWork(request: TargetRequest, config: TargetConfig): Promise<Work> {
  const [work] = await planWork({ ...request, mode: "collect", selection: everything }, config);
  if (!work)
    throw new FerryError("usage", "This folder has no pytest root. Start Ferry in your project's folder.", {
      step: "openFolder",
    });
  return work;
}

/** Aborting ends the steps early, without an error. */
export async function* checkTarget(
  request: TargetRequest,
  frontend: Frontend,
  signal: AbortSignal,
): AsyncGenerator<Step> {
  let config, work;
  try {
    config = findTarget(request.project, request.target);
    work = await firstWork(request, config);
  } catch (error) {
    yield failed("config", error);
    return;
  }
  yield passed("config", `${request.target} is of type ${config.type}`);
  let bytes = 0;
  if (!traitsOf(config).inPlace) {
    try {
      const { files } = await selectFiles(request.project, request.profile);
      bytes = withSentSizes(request.project.root, files).reduce((sum, file) => sum + file.size, 0);
      yield passed("bundle", `${count(files.length, "file")}, ${size(bytes)}`);
    } catch (error) {
      yield failed("bundle", error);
    }
  }
  const installs = { coverage: config.install !== "none", pytest: installOf(config) !== "none" };
  const target = openTarget(config, frontend);
  try {
    for await (const step of target.check(work, { bytes, installs, env: work.job.env }, signal)) {
      if (signal.aborted) return;
      yield step;
    }
  } finally {
    await target.dispose();
  }
}

export async function cleanTarget(request: TargetRequest, frontend: Frontend, signal: AbortSignal): Promise<Cleaned> {
  const config = findTarget(request.project, request.target);
  const work = await firstWork(request, config);
  const target = openTarget(config, frontend);
  try {
    return await target.clean(work, signal);
  } finally {
    await target.dispose();
  }
}

export function describeCleaned(target: string, { folder, freed, inUse }: Cleaned): string {
  const rest = inUse ? " Files that a live run may need were left: clean again when it has ended." : "";
  return `Removed ${size(freed)} from ${folder} on ${target}.${rest}`;
}
