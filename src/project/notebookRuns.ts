// What a `%run` line asks for, and which file that is. The agent's `notebook/references.py` is the other half.
import path from "node:path";
import { isFile } from "./files";
import { isNotebookFile } from "./notebook";

const word = String.raw`(?:"([^"]*)"|'([^']*)'|(\S+))`;
const runLine = new RegExp(String.raw`^\s*${word}(?:\s*\$[\w.-]+\s*=\s*${word})*`);

/** The path as written, without quotes. `text` follows `%run`. */
export function runTarget(text: string): string | undefined {
  const found = runLine.exec(text);
  return found?.[1] ?? found?.[2] ?? found?.[3];
}

/** Every file that it could mean, best first. A workspace path stands for the longest end of it that the project has. */
export function runCandidates(target: string, caller: string, root: string): string[] {
  const parts = target.split("/");
  const stems = target.startsWith("/")
    ? parts.slice(1).map((_, index) => path.join(root, ...parts.slice(index + 1)))
    : [path.join(path.dirname(caller), ...parts)];
  return stems.flatMap((stem) => [stem, `${stem}.py`, `${stem}.ipynb`]);
}

export type Resolved = { file: string; problem?: never } | { file?: never; problem: string };

/** Paths are absolute. */
export function resolveRun(text: string, caller: string, root: string, isNotebook = isNotebookFile): Resolved {
  const target = runTarget(text);
  if (target === undefined) return { problem: "%run needs the path of a notebook, as in `%run ./functions`." };
  const rest = text.replace(runLine, "").trim();
  if (rest && !rest.startsWith("#"))
    return { problem: `%run does not understand \`${rest}\`. Quote a path with spaces, and write $name="value".` };
  const files = runCandidates(target, caller, root).filter((candidate) => isFile(candidate));
  const file = files.find((candidate) => isNotebook(candidate));
  if (file !== undefined) return { file };
  if (files[0] !== undefined) {
    const advice = "Import it, or make `# Databricks notebook source` its first line.";
    return { problem: `%run ${target}: ${path.basename(files[0])} is not a notebook. ${advice}` };
  }
  const where = target.startsWith("/") ? "in the project that this workspace path ends with" : "at that path";
  return { problem: `%run ${target}: notebook not found. There is no .py or .ipynb file ${where}.` };
}
