// Brings ssh's questions to the front end. Answers pass through a private socket and ssh's own pipe, nowhere else.
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { rmSync } from "node:fs";
import { mkdir, mkdtemp, writeFile } from "node:fs/promises";
import net from "node:net";
import os from "node:os";
import path from "node:path";
import { createInterface } from "node:readline";
import { z } from "zod";
import { cacheFolder } from "../../project/paths";
import type { Frontend, Question } from "../target";

export interface Askpass {
  /** For ssh's environment. */
  env: Record<string, string>;
  /** The question that the user left unanswered, if any. */
  declined: () => Question | undefined;
  dispose: () => void;
}

// Refused, ssh would go on to try an empty password, and such tries count towards a lockout. So the script ends it.
const script = `const { env, ppid } = process;
const socket = require("node:net").connect(env.FERRY_ASKPASS_SOCKET).setEncoding("utf8");
const prompt = process.argv.slice(2).join(" ");
socket.write(JSON.stringify({ token: env.FERRY_ASKPASS_TOKEN, prompt, hint: env.SSH_ASKPASS_PROMPT }) + "\\n");
let reply = "";
socket.on("data", (text) => (reply += text)).on("error", () => {});
socket.on("close", () => {
  if (reply.endsWith("\\n")) return process.stdout.write(reply);
  if (process.platform !== "win32" && ppid > 1 && process.ppid === ppid) process.kill(ppid);
  process.exitCode = 1;
});
`;

const starters = {
  posix: '#!/bin/sh\nELECTRON_RUN_AS_NODE=1 exec "$FERRY_ASKPASS_NODE" "$FERRY_ASKPASS_SCRIPT" "$@"\n',
  windows: '@echo off\r\nset ELECTRON_RUN_AS_NODE=1\r\n"%FERRY_ASKPASS_NODE%" "%FERRY_ASKPASS_SCRIPT%" %*\r\n',
};

const request = z.object({ token: z.string(), prompt: z.string(), hint: z.string().optional() });

function kindOf(prompt: string, hint: string | undefined): Question["kind"] {
  return hint === "confirm" || /\(yes\/no|^The authenticity of host /.test(prompt) ? "confirm" : "secret";
}

export async function startAskpass(
  ask: NonNullable<Frontend["ask"]>,
  log: Frontend["log"],
  signal: AbortSignal,
): Promise<Askpass> {
  const windows = process.platform === "win32";
  // The temporary folder may forbid running programs, and the cache's path may be too long for a socket.
  await mkdir(cacheFolder(), { recursive: true, mode: 0o700 });
  const programs = await mkdtemp(path.join(cacheFolder(), "askpass-"));
  const sockets = await mkdtemp(path.join(os.tmpdir().length < 70 || windows ? os.tmpdir() : "/tmp", "ferry-"));
  const env = {
    SSH_ASKPASS: path.join(programs, windows ? "askpass.cmd" : "askpass"),
    SSH_ASKPASS_REQUIRE: "force",
    FERRY_ASKPASS_NODE: process.execPath,
    FERRY_ASKPASS_SCRIPT: path.join(programs, "askpass.cjs"),
    FERRY_ASKPASS_SOCKET: windows ? `\\\\.\\pipe\\ferry-${randomUUID()}` : path.join(sockets, "ask"),
    FERRY_ASKPASS_TOKEN: randomUUID(),
  };
  await writeFile(env.SSH_ASKPASS, windows ? starters.windows : starters.posix, { mode: 0o700 });
  await writeFile(env.FERRY_ASKPASS_SCRIPT, script);

  let declined: Question | undefined;
  const open = new Set<net.Socket>();

  async function answer(socket: net.Socket, line: string, gone: AbortSignal): Promise<void> {
    const { token, prompt, hint } = request.parse(JSON.parse(line));
    if (token !== env.FERRY_ASKPASS_TOKEN || declined) return void socket.end();
    // A notice, such as to touch a security key. ssh ends the script when it is over.
    if (hint === "none") {
      log(prompt);
      return;
    }
    const question = { kind: kindOf(prompt, hint), prompt: prompt.trim() };
    const reply = await ask(question, gone);
    if (reply === undefined && !gone.aborted) declined = question;
    socket.end(reply === undefined ? "" : `${reply}\n`);
  }

  const server = net.createServer((socket) => {
    const gone = new AbortController();
    open.add(socket);
    socket.on("close", () => {
      open.delete(socket);
      gone.abort();
    });
    createInterface(socket)
      .on("error", () => socket.destroy())
      .once("line", (line) => void answer(socket, line, gone.signal).catch(() => socket.destroy()));
  });
  await once(server.listen(env.FERRY_ASKPASS_SOCKET).unref(), "listening");

  function withdraw(): void {
    for (const socket of open) socket.destroy();
  }
  function dispose(): void {
    signal.removeEventListener("abort", withdraw);
    process.off("exit", dispose);
    withdraw();
    server.close();
    for (const folder of [programs, sockets]) rmSync(folder, { recursive: true, force: true });
  }
  signal.addEventListener("abort", withdraw);
  process.once("exit", dispose);
  return { env, declined: () => declined, dispose };
}
