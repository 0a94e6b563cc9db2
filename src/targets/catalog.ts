// Every kind of target, and the targets that a project has.
import { isDeepStrictEqual } from "node:util";
import { configFile, expandEnv } from "../project/config";
import type { TargetConfig } from "../project/configSchema";
import { nearest } from "../project/nearest";
import type { Project } from "../project/project";
import { FerryError } from "../protocol/error";
import { BazelTarget } from "./bazel/target";
import { commandRoute } from "./command/launch";
import { DatabricksTarget } from "./databricks/target";
import { PipeTarget } from "./pipe/pipeTarget";
import { SlurmTarget } from "./slurm/target";
import { sshLauncher } from "./ssh/launch";
import { SeveralHosts } from "./ssh/severalHosts";
import type { Frontend, Target } from "./target";
import { routeOnThisMachine } from "./thisMachine";

function targetsOf(project: Project): Map<string, TargetConfig> {
  return new Map(Object.entries({ local: { type: "local" }, sandbox: { type: "sandbox" }, ...project.config.targets }));
}

/** `local` and `sandbox` come first. */
function targetNames(project: Project): string[] {
  return [...targetsOf(project).keys()];
}

/** With `${env:NAME}` filled in. */
export function findTarget(project: Project, name: string): TargetConfig {
  return expandEnv(targetAsWritten(project, name), `targets.${name}`);
}

export function targetAsWritten(project: Project, name: string): TargetConfig {
  const config = targetsOf(project).get(name);
  if (config) return config;
  const names = targetNames(project);
  const meant = nearest(name, names);
  throw new FerryError(
    "usage",
    `Unknown target "${name}".${meant ? ` Did you mean "${meant}"?` : ""} ` +
      `Choose one of ${names.join(", ")}, or add it under "targets" in ${configFile}.`,
    { choose: "target" },
    { config: "targets" },
  );
}

function nameOf(config: TargetConfig, project: Project): string {
  const isIt = (name: string): boolean => {
    try {
      return isDeepStrictEqual(findTarget(project, name), config);
    } catch {
      // Another target names a variable that is not set.
      return false;
    }
  };
  return targetNames(project).find(isIt) ?? "";
}

export function openTarget(config: TargetConfig, frontend: Frontend): Target {
  switch (config.type) {
    case "local":
    case "sandbox":
      return new PipeTarget(frontend, (work) => routeOnThisMachine(config, work, frontend));
    case "bazel":
      return new BazelTarget(config, frontend);
    case "command":
      return new PipeTarget(frontend, commandRoute(config, frontend));
    case "slurm":
      return new SlurmTarget(config, frontend, (project) => nameOf(config, project));
    case "databricks":
      return new DatabricksTarget(config, frontend);
    case "ssh": {
      const reach = (host: string): Target =>
        new PipeTarget(frontend, ({ project }) =>
          Promise.resolve({
            key: "",
            launcher: sshLauncher({ ...config, host }, project, frontend),
            place: host,
            dir: config.dir ?? "",
            bundle: "far",
          }),
        );
      if (typeof config.host === "string") return reach(config.host);
      return new SeveralHosts(
        config.host.map((name) => ({ name, target: reach(name) })),
        frontend,
      );
    }
  }
}
