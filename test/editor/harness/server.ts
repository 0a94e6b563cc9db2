// Vitest's global set-up for editor tests: one code-server, with the VSIX of the current dist/ installed.
import { spawn } from "node:child_process";
import { cpSync, existsSync, mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import os from "node:os";
import path from "node:path";
import treeKill from "tree-kill";
import type { TestProject } from "vitest/node";
import { codeServer, listening, privateEnv, privateFlags } from "../../../scripts/setup/codeServer.mjs";
import { capture, root } from "../../../scripts/setup/process.mjs";
import { packVsix } from "../../../scripts/setup/vsix.mjs";

export interface Server {
  url: string;
  /** The editor's HOME, which also holds its settings, extensions and logs. */
  home: string;
  /** Where the driver extension writes its address. */
  driverFile: string;
}

declare module "vitest" {
  interface ProvidedContext {
    server: Server;
  }
}

export default async function setup(project: TestProject): Promise<() => Promise<void>> {
  if (!existsSync(path.join(root, "dist", "extension.js"))) throw new Error("Run `npm run build` first.");
  const [node, entry] = codeServer();
  const home = realpathSync(mkdtempSync(path.join(os.tmpdir(), "ferry-editor-")));
  const driverFile = path.join(home, "driver");
  const env = { ...privateEnv(), HOME: home, FERRY_CACHE_DIR: path.join(home, "cache"), FERRY_DRIVER_FILE: driverFile };
  mkdirSync(path.join(home, "data", "User"), { recursive: true });
  writeFileSync(path.join(home, "config.yaml"), "bind-addr: 127.0.0.1:0\nauth: none\n");
  // VS Code takes up what lies in a new extensions folder when it first writes its list, as the install does.
  cpSync(new URL("driver", import.meta.url), path.join(home, "extensions", "ferry-tests.driver-1.0.0"), {
    recursive: true,
  });
  capture([node, entry, ...privateFlags(home), "--install-extension", packVsix(home)], { env });

  const server = spawn(node, [entry, ...privateFlags(home)], { env, stdio: ["ignore", "pipe", "pipe"] });
  const url: string = await listening(server);
  project.provide("server", { url, home, driverFile });

  return async () => {
    await new Promise((done) => treeKill(server.pid!, "SIGKILL", done));
    const logs = path.join(root, "out", "editor-logs");
    rmSync(logs, { recursive: true, force: true });
    if (existsSync(path.join(home, "data", "logs"))) cpSync(path.join(home, "data", "logs"), logs, { recursive: true });
    rmSync(home, { recursive: true, force: true, maxRetries: 5 });
  };
}
