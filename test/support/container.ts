// A real wrapper for `command` targets: a mount namespace in which the tests' projects do not exist.
import { spawnSync } from "node:child_process";
import os from "node:os";
import { allIsRequired } from "../../scripts/setup/packages.mjs";

const unshare = ["unshare", "--user", "--map-root-user", "--mount"];

export const noNamespaces = !allIsRequired && spawnSync("unshare", [...unshare.slice(1), "true"]).status !== 0;

/** Each start gets an empty temporary folder, as a new container would. `first` runs inside before the command. */
export function container(first = "true"): { type: "command"; command: string[]; dir: string } {
  const script = `cd / && mount -t tmpfs none "$0" && ${first} && exec "$@"`;
  return { type: "command", command: [...unshare, "sh", "-c", script, os.tmpdir()], dir: os.tmpdir() };
}
