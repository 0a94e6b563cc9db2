// A project, a target and a relay between them. Trials follow each other on one rig, so each meets what the last left.
import { once } from "node:events";
import { chmodSync, readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import { agentSource } from "../../src/targets/agentSource";
import { opening } from "../../src/targets/pipe/opening";
import { quoteWord } from "../../src/targets/shell";
import { tempFolder } from "../support/cleanup";
import { cliPath, startFerry } from "../support/cli";
import { makeProject, writeFiles } from "../support/project";
import { pythons } from "../support/python";
import type { Sshd } from "../support/sshd";
import type { Report, Seen } from "./oracle";
import type { Plan } from "./plan";
import { Processes } from "./processes";
import { edit, type Note } from "./project";
import { listen, Relay } from "./relay";
import { Saboteur } from "./saboteur";

const wrapper = fileURLToPath(new URL("wrapper.py", import.meta.url));
const hangSeconds = 90;
const exitSeconds = 20;

export type Rig = (plan: Plan) => Promise<Seen & { stderr: string }>;

function parse(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    return undefined;
  }
}

export async function makeRig(sshd: Sshd): Promise<Rig> {
  const [root, folder] = [makeProject(), tempFolder()];
  const [python, pids, sshConfig] = ["python", "pids", "ssh_config"].map((name) => path.join(folder, name));
  const relay = new Relay();
  const processes = new Processes(folder);
  const source = await agentSource(path.dirname(cliPath));
  const sizes = { loader: opening(source, folder).input.length - source.packed.length, agent: source.packed.length };
  const agents = () => readFileSync(pids, "utf8").split("\n").filter(Boolean).map(Number);
  let saboteur: Saboteur | undefined;
  const notePort = await listen((socket) => {
    let said = "";
    socket.on("data", (bytes: Buffer) => (said += bytes.toString()));
    socket.on("end", () => {
      if (said) saboteur?.hear(JSON.parse(said) as Note);
      socket.end();
    });
  });

  writeFiles(folder, {
    python: `
      #!/bin/sh
      echo $$ >> ${quoteWord(pids)}
      TRIAL=${quoteWord(folder)} exec ${quoteWord(pythons.plugins)} "$@"
    `,
    ssh_config: `
      Port ${await relay.open(sshd.port)}
      HostKeyAlias [127.0.0.1]:${sshd.port}
      ServerAliveInterval 3
      ${readFileSync(sshd.sshConfig, "utf8").replace(/^Host .*/, "Host one two")}
    `,
  });
  chmodSync(python, 0o755);
  const command = [pythons.plugins, "-IS", wrapper, String(await relay.open())];
  const env = { TRIAL_PORT: notePort, PYTEST_DISABLE_PLUGIN_AUTOLOAD: 1 };
  const shared = { python, dir: folder, install: "none", linkTimeout: 3, env };
  const targetFor = ({ link, shape }: Plan) => ({
    ...shared,
    ...(link === "ssh"
      ? { type: link, sshConfig, host: shape === "hosts" ? ["one", "two"] : "one" }
      : { type: link, command }),
    ...((shape === "shards" || shape === "hosts") && { shards: 2 }),
  });

  return async (plan) => {
    edit(root, plan);
    writeFiles(root, { "ferry.yaml": JSON.stringify({ targets: { box: targetFor(plan) } }) });
    writeFileSync(pids, "");
    saboteur = new Saboteur(plan, { relay, processes, agents, sizes });
    const args = plan.shape === "xdist" ? ["--", "-p", "xdist.plugin", "-n", "2"] : [];
    const child = startFerry(root, ["run", "--target", "box", "--json", ...args], { env: { TRIAL: folder } });
    const hang = setTimeout(() => child.kill("SIGKILL"), hangSeconds * 1000);
    const [stdout, stderr] = await Promise.all([text(child.stdout), text(child.stderr), once(child, "exit")]);
    clearTimeout(hang);
    saboteur.stop();
    relay.reset();
    const left = await processes.left(exitSeconds);
    const { notes, hits } = saboteur;
    return { status: child.exitCode, report: parse(stdout) as Report | undefined, notes, hits, left, stderr };
  };
}
