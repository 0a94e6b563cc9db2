import { existsSync } from "node:fs";
import { readFile, stat } from "node:fs/promises";
import path from "node:path";
import { codeOf, FerryError, messageOf } from "../protocol/error";
import type { FerryConfig } from "./configSchema";

export type { FerryConfig };
export const configFile = "ferry.yaml";

const variable = /\$\{env:([^{}]+)\}/g;
export const maxConfigBytes = 128 * 1024;
const lastRead = new Map<string, { bytes: Buffer; config: FerryConfig }>();

/** Empty when there is no file. */
export async function readConfigBytes(root: string): Promise<Buffer> {
  const file = path.join(root, configFile);
  let problem: string;
  try {
    const stats = await stat(file);
    if (stats.isFile() && stats.size <= maxConfigBytes) return await readFile(file);
    problem = stats.isFile()
      ? `is larger than ${maxConfigBytes / 1024} KB. Shorten it.`
      : "is not a file. Remove or rename it.";
  } catch (error) {
    if (codeOf(error) !== "ENOENT") {
      problem = `cannot be read (${codeOf(error) ?? messageOf(error)}). Check its permissions.`;
    } else if (existsSync(path.join(root, "ferry.yml"))) {
      throw new FerryError("usage", `Ferry reads ${configFile}, but this project has ferry.yml. Rename it.`, {
        open: { file: path.resolve(root, "ferry.yml"), line: 1 },
      });
    } else {
      return Buffer.alloc(0);
    }
  }
  throw new FerryError("usage", `${configFile} ${problem}`, { open: { file: path.resolve(file), line: 1 } });
}

/** Gives the same object while the file's bytes are the same. `${env:NAME}` is left for `expandEnv`. */
export async function readConfig(root: string): Promise<FerryConfig> {
  const bytes = await readConfigBytes(root);
  let last = lastRead.get(root);
  if (!last?.bytes.equals(bytes)) {
    const config = bytes.length > 0 ? (await import("./configParse")).parseConfig(root, bytes) : {};
    lastRead.set(root, (last = { bytes, config }));
  }
  return last.config;
}

function expand(value: unknown, where: string): unknown {
  if (typeof value === "string") {
    return value.replace(variable, (_, name: string) => {
      const found = process.env[name];
      if (typeof found === "string") return found;
      throw new FerryError(
        "usage",
        `${configFile}: ${where} uses \${env:${name}}, but ${name} is not set. ` +
          "Set it in the environment that starts the editor or the ferry command.",
        { config: where },
      );
    });
  }
  if (Array.isArray(value)) return value.map((item) => expand(item, where));
  if (typeof value !== "object" || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, expand(inner, `${where}.${key}`)]));
}

/** `pytest.args` for reading the project. One with an unset variable stays as written: only a run needs its value. */
export function staticArgs(config: FerryConfig): string[] {
  const fill = (written: string, name: string): string => process.env[name] ?? written;
  return (config.pytest?.args ?? []).map((arg) => arg.replace(variable, fill));
}

/** A copy with each `${env:NAME}` filled in. `where` is the value's key, such as `targets.gpu`. */
export function expandEnv<T>(value: T, where: string): T {
  return expand(value, where) as T;
}
