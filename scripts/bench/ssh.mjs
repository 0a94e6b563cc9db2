// A real sshd with a login that is already open, which Ferry and its baselines share.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { appendFileSync } from "node:fs";
import path from "node:path";
import { installSystemPackages } from "../setup/packages.mjs";
import { loadSource } from "./source.mjs";

/** `source` is `loadSource` of the modules. The login can be used once `opened` resolves. */
export async function logIn(folder, modules) {
  const missing = installSystemPackages(["openssh-client", "openssh-server", "rsync"]);
  assert.ok(process.platform !== "win32" && missing.length === 0, "This benchmark needs sshd and rsync.");
  const source = await loadSource(folder, [...modules, "test/support/sshd"]);
  const { host, sshConfig } = await source.startSshd();
  appendFileSync(sshConfig, `  ControlPath "${path.join(folder, "control")}"\n`);
  const master = spawn("ssh", ["-F", sshConfig, "-M", host, "echo open; cat"], { stdio: ["pipe", "pipe", "inherit"] });
  return { source, host, sshConfig, opened: once(master.stdout, "data"), logOut: () => master.stdin.end() };
}
