// A real OpenSSH server on loopback. Its keys, known hosts and the session's home all lie in a temporary folder.
import { execFileSync, spawn } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import os from "node:os";
import path from "node:path";
import treeKill from "tree-kill";
import { allIsRequired, findSshd } from "../../scripts/setup/packages.mjs";
import { cleanUp, tempFolder } from "./cleanup";
import { freePort } from "./port";

export interface SshdOptions {
  /** Shown before login. */
  banner?: string;
  /** Makes the shell print to stdout and stderr before every command, as a talkative profile does. */
  chatty?: boolean;
  /** Protects the client's key. */
  passphrase?: string;
  /** Leaves known_hosts empty, so that ssh asks. */
  unknownHostKey?: boolean;
  /** The server does not accept the client's key. */
  refuseKey?: boolean;
}

export interface Sshd {
  /** The alias that `sshConfig` defines. */
  host: string;
  sshConfig: string;
  knownHosts: string;
  port: number;
  /** HOME in a session. */
  home: string;
  /** What the server has logged; each login has a line with "Accepted publickey". */
  log(): string;
  /** Ends the server and its sessions. It happens by itself after the test, or the file, that started it. */
  stop(): Promise<void>;
}

const program = process.platform === "win32" ? undefined : findSshd();

/** For `describe.skipIf`. Never true in CI on Linux, where a missing server is a failure. */
export const noSshd = !program && !allIsRequired;

export async function startSshd(options: SshdOptions = {}): Promise<Sshd> {
  if (!program) throw new Error("sshd is missing. Install the OpenSSH server (Debian: openssh-server).");
  if (process.platform === "linux" && process.getuid?.() === 0 && !existsSync("/run/sshd")) mkdirSync("/run/sshd");
  const folder = tempFolder();
  const write = (name: string, ...lines: string[]): string => {
    writeFileSync(path.join(folder, name), `${lines.join("\n")}\n`, { mode: 0o600 });
    return path.join(folder, name);
  };
  const makeKey = (name: string, passphrase = "") => {
    const file = path.join(folder, name);
    execFileSync("ssh-keygen", ["-q", "-t", "ed25519", "-a", "1", "-C", name, "-N", passphrase, "-f", file]);
    return { file, publicKey: readFileSync(`${file}.pub`, "utf8").trim() };
  };
  const hostKey = makeKey("host_key");
  const clientKey = makeKey("client_key", options.passphrase);
  const home = path.join(folder, "home");
  mkdirSync(home);
  const port = await freePort();

  // Shells differ in which start-up file a command reads, so a forced command stands in for the profile.
  const chatter = `echo 'Welcome back!'; echo 'quota: 91% used' >&2; printf 'Loading modules... '`;
  const serverConfig = write(
    "sshd_config",
    `ListenAddress 127.0.0.1:${port}`,
    `HostKey "${hostKey.file}"`,
    `AuthorizedKeysFile "${write("authorized_keys", options.refuseKey ? "" : clientKey.publicKey)}"`,
    `SetEnv "HOME=${home}"`,
    "PidFile none",
    "StrictModes no",
    "UsePAM no",
    "PermitUserRC no",
    "PasswordAuthentication no",
    "KbdInteractiveAuthentication no",
    options.banner ? `Banner "${write("banner", options.banner)}"` : "",
    options.chatty ? `ForceCommand ${chatter}; eval "$SSH_ORIGINAL_COMMAND"` : "",
  );
  const host = "ferry-test";
  const knownHosts = write("known_hosts", options.unknownHostKey ? "" : `[127.0.0.1]:${port} ${hostKey.publicKey}`);
  const sshConfig = write(
    "ssh_config",
    `Host ${host}`,
    "  HostName 127.0.0.1",
    `  Port ${port}`,
    `  User ${os.userInfo().username}`,
    `  IdentityFile "${clientKey.file}"`,
    "  IdentitiesOnly yes",
    "  IdentityAgent none",
    `  UserKnownHostsFile "${knownHosts}"`,
    "  GlobalKnownHostsFile /dev/null",
    // The default, post-quantum exchange takes several times as long.
    "  KexAlgorithms curve25519-sha256",
  );

  const server = spawn(program, ["-D", "-e", "-f", serverConfig], { stdio: ["ignore", "ignore", "pipe"] });
  const stop = async (): Promise<void> => {
    const { pid, exitCode, signalCode } = server;
    if (pid && exitCode === null && signalCode === null) await new Promise((done) => treeKill(pid, "SIGTERM", done));
  };
  cleanUp(stop);
  let log = "";
  await new Promise<void>((resolve, reject) => {
    server.on("error", reject).on("close", () => reject(new Error(`sshd did not start.\n${log}`)));
    server.stderr.on("data", (chunk: Buffer) => {
      log += chunk.toString();
      if (log.includes("Server listening")) resolve();
    });
  });
  return { host, sshConfig, knownHosts, port, home, log: () => log, stop };
}
