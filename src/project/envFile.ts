// An environment file, read by the rules of Microsoft's Python extension.
import { readFileSync } from "node:fs";
import { codeOf, FerryError, messageOf } from "../protocol/error";
import { statOf } from "./files";
import { decodeText } from "./text";

export type Variables = Record<string, string>;

const maxBytes = 1024 * 1024;
const secretName = /token|secret|passw|credential|(^|_)((api)?key|pass|pwd|pat|auth|dsn|connection_?string)(_|$)/i;

/** `${NAME}` is an earlier line's value, else one of `outer`. A `#` after a value is part of it. */
export function parseEnvFile(text: string, outer: NodeJS.ProcessEnv): Variables {
  const found = new Map<string, string>();
  let size = 0;
  const fill = (_: string, name: string | undefined): string => {
    const value = name === undefined ? "$" : (found.get(name) ?? (Object.hasOwn(outer, name) ? outer[name] : "") ?? "");
    if ((size += value.length) > maxBytes) throw new Error("its variables expand to more than 1 MB");
    return value;
  };
  for (const line of text.split(/\r\n?|\n/)) {
    const [, name, written = ""] = /^(?:export\s+)?([A-Za-z_]\w*)\s*=\s*(.*)$/s.exec(line.trim()) ?? [];
    if (name === undefined) continue;
    const value = /^(["'])(.*)\1$/s.exec(written)?.[2]?.replaceAll("\\n", "\n") ?? written;
    found.set(name, value.replace(/\\\$|\$\{([A-Za-z_]\w*)\}/g, fill));
  }
  return Object.fromEntries(found);
}

/** Empty when there is no such file: `.env` is also a name for a virtual environment. */
export function readEnvFile(file: string, outer: NodeJS.ProcessEnv): Variables {
  const stats = statOf(file);
  if (!stats?.isFile()) return {};
  try {
    if (stats.size > maxBytes) throw new Error("it is larger than 1 MB");
    const { text } = decodeText(readFileSync(file));
    if (text.includes("\0")) throw new Error("it is not text");
    return parseEnvFile(text, outer);
  } catch (error) {
    const cause = codeOf(error) ?? messageOf(error);
    const message = `Cannot use the environment file ${file} (${cause}). Correct it, or the python.envFile setting.`;
    throw new FerryError("usage", message, { open: { file, line: 1 } }, { setting: "python.envFile" });
  }
}

/** What to mask in output. Masking every value would blot out each `1` and `true`. */
export function secretsIn(variables: Variables): string[] {
  return Object.entries(variables).flatMap(([name, value]) => {
    if (secretName.test(name) && !/^(\d{0,3}|true|false|yes|no|on|off|none)$/i.test(value)) return [value];
    return /:\/\/[^/:@\s]*:([^/\s]+)@/.exec(value)?.[1] ?? [];
  });
}
