import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { loadProject } from "../../../src/project/project";
import { sshLauncher } from "../../../src/targets/ssh/launch";
import { makeProject } from "../../support/project";
import { noSshd } from "../../support/sshd";

/** What ssh makes of Ferry's options over this config. It does not connect. */
async function settingsWith(config: string): Promise<string[]> {
  const project = await loadProject(makeProject({ config: `HostName 127.0.0.1\nControlPath socket\n${config}\n` }));
  const frontend = { assets: "", python: () => Promise.resolve(""), log: () => undefined };
  const launcher = sshLauncher({ host: "box", sshConfig: "config" }, project, frontend);
  const { argv } = await launcher([], new AbortController().signal);
  return execFileSync("ssh", ["-G", ...argv.slice(argv.indexOf("-T"))], { encoding: "utf8" }).split("\n");
}

test.skipIf(noSshd).each([
  ["ExitOnForwardFailure yes", "exitonforwardfailure no"],
  ["ControlMaster auto", "controlmaster false"],
  ["ControlMaster yes", "controlmaster false"],
  ["ControlMaster auto\nControlPersist 10m", "controlmaster auto"],
])("a config with %j gives Ferry's connection %j", async (config, setting) => {
  expect(await settingsWith(config)).toContain(setting);
});
