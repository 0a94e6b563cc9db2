// Reads the files that declare dependencies, and remembers what it looked at.
import { readdirSync } from "node:fs";
import path from "node:path";
import { TomlError } from "smol-toml";
import type { z } from "zod";
import { codeOf, FerryError, messageOf } from "../../protocol/error";
import { statOf } from "../files";
import { toProject } from "../paths";
import { isSettled, stampOf } from "../stamp";
import { mixedEncodings } from "../text";
import { readDecoded } from "../textFile";
import { parseToml } from "../toml";
import { redact } from "./requirement";

const maxMegabytes = 32;

function stampAt(file: string): string {
  const stats = statOf(file);
  return stats ? stampOf(stats) : "";
}

/** Lives as long as the answer that was read through it. Takes absolute paths. */
export class Files {
  private readonly stamps = new Map<string, string>();
  private readonly texts = new Map<string, string>();
  private readonly guessed = new Set<string>();
  private settled = true;

  constructor(readonly root: string) {}

  /** Whether reading again would give the same answer. */
  isCurrent(): boolean {
    return this.settled && [...this.stamps].every(([file, stamp]) => stampAt(file) === stamp);
  }

  kind(file: string): "file" | "folder" | undefined {
    if (!this.stamps.has(file)) this.stamps.set(file, stampAt(file));
    const stats = statOf(file);
    if (stats && !isSettled(stats.ctimeMs, Date.now())) this.settled = false;
    return stats?.isFile() ? "file" : stats?.isDirectory() ? "folder" : undefined;
  }

  list(folder: string): string[] {
    try {
      return this.kind(folder) === "folder" ? readdirSync(folder).sort() : [];
    } catch (error) {
      return this.refuse(folder, 1, `cannot be read (${codeOf(error) ?? messageOf(error)}). Check its permissions.`);
    }
  }

  /** The names of its folders, without links. None if it cannot be read, as a database's own folder often cannot. */
  folders(folder: string): string[] {
    try {
      const entries = this.kind(folder) === "folder" ? readdirSync(folder, { withFileTypes: true }) : [];
      return entries.flatMap((entry) => (entry.isDirectory() ? [entry.name] : [])).sort();
    } catch {
      return [];
    }
  }

  /** With `\n` line ends. Undefined when there is no such file. */
  text(file: string): string | undefined {
    if (this.texts.has(file) || this.kind(file) !== "file") return this.texts.get(file);
    if ((statOf(file)?.size ?? 0) > maxMegabytes * 2 ** 20)
      this.refuse(file, 1, `it is over ${maxMegabytes} MB, too large for a list of dependencies.`);
    let text: string;
    try {
      const decoded = readDecoded(file, maxMegabytes);
      if (decoded.guessedAt !== undefined) this.guessed.add(file);
      text = decoded.text.replace(/\r\n?/g, "\n");
    } catch (error) {
      this.refuse(file, 1, `cannot be read (${codeOf(error) ?? messageOf(error)}). Check its permissions.`);
    }
    const mixed = mixedEncodings(text);
    if (mixed) this.refuse(file, mixed.line, `it ${mixed.cause}.`);
    this.texts.set(file, text);
    return text;
  }

  toml<T>(file: string, schema: z.ZodType<T>): T | undefined {
    const text = this.text(file);
    if (text === undefined) return undefined;
    let document: unknown;
    try {
      document = parseToml(text);
    } catch (error) {
      // The lines after the first quote the file, secrets included.
      const cause = messageOf(error).split("\n")[0] ?? "";
      const hint = this.guessed.has(file) ? " It is in a legacy encoding: save it as UTF-8." : "";
      this.refuse(file, error instanceof TomlError ? error.line : 1, `${cause}.${hint}`);
    }
    const { data, error } = schema.safeParse(document);
    const issue = error?.issues[0];
    if (!issue) return data;
    const keys = issue.path.filter((key) => typeof key === "string");
    return this.refuse(file, this.lineOf(file, ...keys), `${keys.join(".")} has the wrong form (${issue.message}).`);
  }

  /** The line of the last of `words`, each looked for after the one before. */
  lineOf(file: string, ...words: string[]): number {
    const text = this.text(file) ?? "";
    const offset = words.reduce((from, word) => Math.max(from, text.indexOf(word, from)), 0);
    return text.slice(0, offset).split("\n").length;
  }

  nameOf(file: string): string {
    return toProject(this.root, file) ?? path.relative(this.root, file).split(path.sep).join("/");
  }

  refuse(file: string, line: number, message: string): never {
    throw new FerryError("usage", redact(`${this.nameOf(file)}, line ${line}: ${message}`), { open: { file, line } });
  }
}
