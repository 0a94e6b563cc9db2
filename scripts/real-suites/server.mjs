// A language client with no configuration, for the built server.
import { spawn } from "node:child_process";
import path from "node:path";
import { pathToFileURL } from "node:url";
import lsp from "vscode-languageserver/node.js";

/** Resolves once the folder is indexed. `diagnostics` holds the latest of each URI. */
export async function startServer(dist, folder, env = {}) {
  const options = { env: { ...process.env, ...env }, stdio: ["pipe", "pipe", "inherit"] };
  const server = spawn(process.execPath, [path.join(dist, "server.js"), "--stdio"], options);
  const connection = lsp.createMessageConnection(server.stdout, server.stdin);
  const uri = (file = "") => pathToFileURL(path.join(folder, file)).href;
  const [diagnostics, errors] = [new Map(), []];
  connection.onNotification("textDocument/publishDiagnostics", (params) => {
    diagnostics.set(params.uri, params.diagnostics);
  });
  connection.onNotification("window/logMessage", ({ type, message }) => type === 1 && errors.push(message));
  connection.listen();
  server.once("exit", () => connection.dispose());
  const workspaceFolders = [{ uri: uri(), name: "suite" }];
  await connection.sendRequest("initialize", { processId: process.pid, capabilities: {}, workspaceFolders });
  await connection.sendNotification("initialized", {});
  // The server answers only once it has indexed the folder and published its diagnostics.
  await connection.sendRequest("ferry/fixtureUsage", { folder: uri(), name: "" });
  return { connection, uri, diagnostics, errors, stop: () => server.kill() };
}

/** A suite that passes must have no diagnostic, even before any collection. */
export async function checkDiagnostics(dist, source, python) {
  const { diagnostics, errors, stop } = await startServer(dist, source, { VIRTUAL_ENV: path.join(python, "..", "..") });
  stop();
  const differences = [...diagnostics].flatMap(([uri, all]) =>
    all.map(({ range, message }) => `${uri}:${range.start.line + 1}: ${message}`),
  );
  differences.push(...errors);
  return { ok: differences.length === 0, figure: String(differences.length), differences };
}
