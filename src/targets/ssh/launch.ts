// Reaches a host through the user's own ssh, so that their config, agent, jump hosts and known hosts hold.
import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import path from "node:path";
import { promisify } from "node:util";
import { expandHome } from "../../project/paths";
import { findProgram } from "../../project/programs";
import type { Project } from "../../project/project";
import { FerryError } from "../../protocol/error";
import type { Launcher } from "../launcher";
import { explainPosix, posixCommand, type PosixStart, quoteWord } from "../shell";
import type { Frontend } from "../target";
import { startAskpass } from "./askpass";
import { commandFor } from "./cygwin";
import { checkHost, explainSsh } from "./explain";

export interface SshHost extends PosixStart {
  host: string;
  sshConfig?: string | undefined;
}

/** What ssh's config says for the host, by lower-case name. Empty if ssh rejects it; connecting then says why. */
async function settingsFor(
  ssh: string,
  args: string[],
  cwd: string,
  signal: AbortSignal,
): Promise<Map<string, string>> {
  const options = { cwd, signal, timeout: 20_000, windowsHide: true };
  const printed = await promisify(execFile)(ssh, ["-G", ...args], options).catch(() => undefined);
  signal.throwIfAborted();
  return new Map(
    [...(printed?.stdout ?? "").matchAll(/^(\S+) (.*)/gm)].map(([, name = "", value = ""]) => [name, value]),
  );
}

/** An older ssh rejects options that it does not know, so each is passed only if this one reported it. */
function overrides(settings: Map<string, string>): string[] {
  const is = (name: string, ...values: string[]): boolean => values.includes(settings.get(name) ?? "");
  // Through a jump host, the wait for the first bytes includes the time that the user takes over its questions.
  const patience = settings.has("proxyjump") || settings.has("proxycommand") ? 120 : 20;
  return [
    settings.has("remotecommand") && "RemoteCommand=none",
    is("stdinnull", "yes") && "StdinNull=no",
    is("sessiontype", "none", "subsystem") && "SessionType=default",
    is("forkafterauthentication", "yes") && "ForkAfterAuthentication=no",
    // The user's own session, or another of Ferry's, may hold the forwarded ports.
    is("exitonforwardfailure", "yes") && "ExitOnForwardFailure=no",
    // A master that does not persist takes the sessions that joined it down when Ferry ends it.
    is("controlmaster", "auto", "autoask", "true", "ask") && is("controlpersist", "no") && "ControlMaster=no",
    is("loglevel", "SILENT", "QUIET", "FATAL") && "LogLevel=ERROR",
    is("serveraliveinterval", "0") && "ServerAliveInterval=15",
    is("connecttimeout", "none") && `ConnectTimeout=${patience}`,
  ].flatMap((option) => (option ? ["-o", option] : []));
}

/** Before 8.4, ssh runs an askpass program only if DISPLAY is set. One that reports StdinNull is newer. */
function displayFor(settings: Map<string, string>): Record<string, string> {
  return settings.has("stdinnull") || process.env.DISPLAY ? {} : { DISPLAY: "none" };
}

function configArgs({ sshConfig }: SshHost, project: Project): string[] {
  if (sshConfig === undefined) return [];
  const file = path.resolve(project.root, expandHome(sshConfig));
  if (existsSync(file)) return ["-F", file];
  throw new FerryError("usage", `There is no SSH config at ${file}. Correct the target's "sshConfig" in ferry.yaml.`, {
    targetKey: "sshConfig",
  });
}

/** Where a host's name leads, in words. Undefined if ssh cannot say, and then it cannot connect either. */
export async function wayTo(config: SshHost, project: Project, signal: AbortSignal): Promise<string | undefined> {
  const ssh = await findProgram("ssh");
  if (!ssh) return undefined;
  const settings = await settingsFor(ssh, [...configArgs(config, project), "--", config.host], project.root, signal);
  const [host, user = "", port = "22"] = ["hostname", "user", "port"].map((name) => settings.get(name));
  const proxy = settings.get("proxyjump") ?? settings.get("proxycommand");
  return host && `${user}@${host}${port === "22" ? "" : ` port ${port}`}${proxy ? `, through ${proxy}` : ""}`;
}

/** Ctrl-C reaches ssh too, and would cut the link that Stop has to travel over. */
function deafToCtrlC(ssh: string): [string, ...string[]] {
  return process.platform === "win32" ? [ssh] : ["/bin/sh", "-c", 'trap "" INT; exec "$@"', "sh", ssh];
}

export function sshLauncher(config: SshHost, project: Project, frontend: Frontend): Launcher {
  return async (pythonArgs, signal) => {
    const { host } = config;
    checkHost(host);
    const ssh = await findProgram("ssh");
    if (!ssh)
      throw new FerryError("target", `Cannot reach ${host}: there is no ssh on the PATH. Install the OpenSSH client.`, {
        step: "again",
      });
    const options = ["-T", "-e", "none", ...configArgs(config, project)];
    const settings = await settingsFor(ssh, [...options, "--", host], project.root, signal);
    options.push(...overrides(settings));
    const command = ["exec", ...posixCommand(config, pythonArgs)].map(quoteWord).join(" ");
    const askpass = frontend.ask && (await startAskpass(frontend.ask, frontend.log, signal));
    return {
      argv: [...deafToCtrlC(ssh), ...options, "--", host, commandFor(ssh, command)],
      onlyCarries: true,
      asksInTerminal: !askpass,
      cwd: project.root,
      env: askpass && { ...displayFor(settings), ...askpass.env },
      dispose: askpass?.dispose,
      explain(status, stderr) {
        const declined = askpass?.declined();
        if (!declined) return explainPosix(config, host, stderr) ?? explainSsh(host, status, stderr);
        const cause =
          declined.kind === "confirm" ? "its host key was not accepted" : `"${declined.prompt}" got no answer`;
        return new FerryError("target", `The login to ${host} was cancelled: ${cause}. Run again to be asked again.`, {
          step: "again",
        });
      },
    };
  };
}
