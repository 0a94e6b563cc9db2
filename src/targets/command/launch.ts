// Reaches a Python through a command of the user's, such as `kubectl exec -i POD --`.
import path from "node:path";
import { expandHome } from "../../project/paths";
import { findProgram } from "../../project/programs";
import { FerryError } from "../../protocol/error";
import type { Launcher } from "../launcher";
import type { Route } from "../pipe/pipeTarget";
import { explainPosix, lastWords, posixCommand, type PosixStart, quoteWord } from "../shell";
import type { Frontend, Work } from "../target";
import { type Finding, type Passage, probe } from "./probe";

export interface Command extends PosixStart {
  command: string[];
  dir?: string | undefined;
}

type Argv = [string, ...string[]];

/** What is appended to reach Python: a shell, Python itself, or nothing when the command ends in Python. */
type Entry = string[];
const shell: Entry = ["/bin/sh"];

const correct = 'the target\'s "command" in ferry.yaml';

function programName({ command }: Command): string {
  return path.win32.basename(command[0] ?? "").replace(/\.exe$/i, "");
}

/** The arguments stay out of messages, since `${env:NAME}` may have put a secret there. */
function placeOf(config: Command): string {
  return `the ${programName(config)} target`;
}

/** Without `--exec`, wsl hands a shell its command line with Windows' quoting, which no quoting of Ferry's survives. */
export function withWslExec(args: string[]): string[] {
  let at = 0;
  for (;;) {
    const word = args[at] ?? "";
    if (["-e", "--exec"].includes(word)) return args;
    if (["-d", "--distribution", "--distribution-id", "-u", "--user", "--cd", "--shell-type"].includes(word)) at += 2;
    else if (["~", "--system"].includes(word)) at += 1;
    else return [...args.slice(0, at), "--exec", ...args.slice(word === "--" ? at + 1 : at)];
  }
}

async function resolveCommand(config: Command, root: string): Promise<Argv> {
  const [written = "", ...args] = config.command;
  const isPath = /[/\\]/.test(written);
  const program = await findProgram(isPath ? path.resolve(root, expandHome(written)) : written);
  if (!program) {
    const lack = isPath ? `There is no program at "${written}"` : `There is no "${written}" on the PATH`;
    const hint = /\s/.test(written) ? " Each word must be an item of its own, as in [docker, exec, -i, app]." : "";
    throw new FerryError("target", `${lack}.${hint} Install it, or correct ${correct}.`, { targetKey: "command" });
  }
  if (/\.(bat|cmd)$/i.test(program)) {
    throw new FerryError(
      "usage",
      `${program} is a batch file, which garbles arguments. Name a program in ${correct}.`,
      { targetKey: "command" },
    );
  }
  return [program, ...(programName(config).toLowerCase() === "wsl" ? withWslExec(args) : args)];
}

function endsInPython({ command }: Command): boolean {
  const last = command.findLast((word) => !/^-[A-Za-z]+$/.test(word)) ?? "";
  return /(^|[/\\])(python|pypy)[\d.]*(\.exe)?$/i.test(last);
}

/** In the order to try them. A container may be called `python`, and an image's entry point may be one. */
function entriesFor(config: Command): Entry[] {
  if (config.setup?.length) return [shell];
  if (config.python !== undefined) return [shell, [config.python], [`${config.python}/bin/python`]];
  const named = [shell, ["python3"], ["python"]];
  return endsInPython(config) ? [[], ...named] : [...named, []];
}

function lacks([program]: Entry, { status, said }: Extract<Finding, { kind: "silence" }>): boolean {
  return program === undefined || status === 126 || status === 127 || said.includes(program);
}

function nothingToStart(config: Command, said: string): FerryError {
  const place = placeOf(config);
  if (endsInPython(config) && (config.python !== undefined || config.setup?.length)) {
    return new FerryError(
      "usage",
      `The command of ${place} ends in Python, so "python" and "setup" cannot apply. Remove that word from ${correct}.`,
      { targetKey: "command" },
    );
  }
  if (config.setup?.length) {
    const message = `"setup" needs /bin/sh, which ${place} could not start (${said}). Give the target "env" and "python" in its place.`;
    return new FerryError("target", message, { targetKey: "setup" });
  }
  return new FerryError(
    "target",
    `There is no Python ${config.python === undefined ? "on the PATH" : `at "${config.python}"`} on ${place}, ` +
      `and no shell (${said}). Check ${correct}, and set its "python" to Python 3.8 or later.`,
    { targetKey: "python" },
  );
}

function ended(config: Command, status: number | null, output: string): FerryError {
  const said = lastWords(output);
  return new FerryError(
    "target",
    `${programName(config)} ended before Ferry's agent started${status === null ? "" : ` (status ${status})`}` +
      `${said && `: ${said}`}. Check that ${correct} works in a terminal, with "python3 --version" after it.`,
    { targetKey: "command" },
    { step: "again" },
  );
}

async function findEntry(
  config: Command,
  argv: Argv,
  options: Parameters<typeof probe>[2],
): Promise<{ entry: Entry; passage: Passage }> {
  const name = programName(config);
  let first: string | undefined;
  for (const entry of entriesFor(config)) {
    const found = await probe([...argv, ...entry], entry === shell ? "sh" : "python", options);
    options.signal.throwIfAborted();
    if (found.kind === "answer") return { entry, passage: found.passage };
    if (found.kind === "terminal") {
      throw new FerryError(
        "usage",
        `${name} asks for a terminal, which would garble Ferry's data. ` +
          `In ${correct}, keep -i and remove -t (docker compose takes -T).`,
        { targetKey: "command" },
      );
    }
    if (found.status === 0) {
      throw new FerryError(
        "usage",
        `${name} ended without passing Ferry's input on. Add -i, or whatever keeps its stdin open, to ${correct}.`,
        { targetKey: "command" },
      );
    }
    if (!lacks(entry, found)) throw ended(config, found.status, found.said);
    first ??= lastWords(found.said);
  }
  throw nothingToStart(config, first ?? "");
}

function wordsFor(passage: Passage, words: string[]): string[] {
  if (passage === "joined") return [words.map(quoteWord).join(" ")];
  return passage > 0 ? wordsFor(passage - 1, words.map(quoteWord)) : words;
}

/** The launcher remembers what it has found behind the command, until a start fails. */
function commandLauncher(config: Command, root: string, log: (line: string) => void): Launcher {
  const place = placeOf(config);
  let known: Awaited<ReturnType<typeof findEntry>> | undefined;
  return async (pythonArgs, signal) => {
    const argv = await resolveCommand(config, root);
    known ??= await findEntry(config, argv, { cwd: root, log: (line) => log(`${place}: ${line}`), signal });
    const words = known.entry === shell ? posixCommand(config, pythonArgs) : [...known.entry, ...pythonArgs];
    return {
      argv: [...argv, ...wordsFor(known.passage, words)],
      cwd: root,
      explain(status, stderr) {
        known = undefined;
        return explainPosix(config, place, stderr) ?? ended(config, status, stderr);
      },
    };
  };
}

export function commandRoute(config: Command, frontend: Frontend): (work: Pick<Work, "project">) => Promise<Route> {
  let launcher: Launcher | undefined;
  return ({ project }) => {
    launcher ??= commandLauncher(config, project.root, frontend.log);
    return Promise.resolve({ key: "", launcher, place: placeOf(config), dir: config.dir ?? "", bundle: "far" });
  };
}
