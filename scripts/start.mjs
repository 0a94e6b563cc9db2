// npm start: runs the example through `sandbox` in the terminal, then opens it in VS Code with Ferry loaded.
import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { mkdirSync, writeFileSync } from "node:fs";
import path from "node:path";
import { codeServer, listening, privateEnv, privateFlags } from "./setup/codeServer.mjs";
import { installPackages, installSystemPackages } from "./setup/packages.mjs";
import { capture, findProgram, root, show } from "./setup/process.mjs";
import { pythons } from "./setup/python.mjs";
import { packVsix } from "./setup/vsix.mjs";

const example = path.join(root, "examples", "greenhouse");
const home = path.join(root, "out", "start");

/** A workspace file names the interpreter, so that neither the example nor the user's settings change. */
function writeWorkspace() {
  const file = path.join(home, "greenhouse.code-workspace");
  mkdirSync(home, { recursive: true });
  writeFileSync(file, JSON.stringify({ folders: [{ path: example }], settings: { "ferry.python": pythons.newest } }));
  return file;
}

function openDesktop(code, workspace) {
  const command = [code, "--new-window", `--extensionDevelopmentPath=${root}`, workspace];
  // On Windows `code` is a batch file, which only a shell can start. No path there holds a double quote.
  if (code.endsWith(".cmd")) show([command.map((word) => `"${word}"`).join(" ")], { shell: true });
  else show(command);
}

async function openCodeServer(workspace) {
  installSystemPackages(["make", "g++"]);
  const [node, ...args] = [...codeServer(), ...privateFlags(home)];
  const env = privateEnv();
  const password = randomBytes(12).toString("base64url");
  const config = `bind-addr: 127.0.0.1:0\nauth: password\npassword: "${password}"\n`;
  writeFileSync(path.join(home, "config.yaml"), config, { mode: 0o600 });
  capture([node, ...args, "--install-extension", packVsix(home), "--force"], { env });

  const server = spawn(node, [...args, workspace], { env, stdio: ["ignore", "pipe", "pipe"] });
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => server.kill());
  const url = await listening(server);
  console.log(`\nVS Code is at ${url}/?workspace=${encodeURIComponent(workspace)}\nPassword: ${password}`);
  console.log("Trust the workspace when asked, then open the Testing view. Ctrl+C stops the server.");
}

try {
  installPackages();
  installSystemPackages(["python3-venv"]);
  show([process.execPath, "scripts/build.mjs"]);
  const run = ["run", "--target", "sandbox", "--coverage", "--python", pythons.newest];
  console.log(`\n${path.relative(root, example)}> ferry ${run.join(" ")}\n`);
  show([process.execPath, path.join(root, "dist", "cli.js"), ...run], { cwd: example });

  const code = findProgram("code");
  if (code) openDesktop(code, writeWorkspace());
  else await openCodeServer(writeWorkspace());
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
