// Reads ~/.databrickscfg. No message quotes a line of it, since any line may hold a secret.
import { readFile, stat } from "node:fs/promises";
import os from "node:os";
import path from "node:path";
import { expandHome } from "../../../project/paths";
import { codeOf, FerryError, messageOf } from "../../../protocol/error";
import { decodeText } from "../../../project/text";

/** By the file's own keys, such as `host` and `client_id`. None is empty. */
export type Settings = Partial<Record<string, string>>;

export interface ProfileFile {
  file: string;
  profiles: Map<string, Settings>;
  /** The profile to use when none is named. */
  defaultName: string;
}

const maxBytes = 1024 * 1024;

async function readText(file: string): Promise<string> {
  let problem: string;
  try {
    const stats = await stat(file);
    if (stats.isFile() && stats.size <= maxBytes) return decodeText(await readFile(file)).text;
    if (stats.isCharacterDevice()) return "";
    problem = "is not a file of at most 1 MB. Check DATABRICKS_CONFIG_FILE.";
  } catch (error) {
    if (codeOf(error) === "ENOENT") return "";
    problem = `cannot be read (${codeOf(error) ?? messageOf(error)}). Check its permissions.`;
  }
  throw new FerryError("usage", `${file} ${problem}`);
}

export async function readProfiles(env: NodeJS.ProcessEnv = process.env): Promise<ProfileFile> {
  const named = env.DATABRICKS_CONFIG_FILE;
  const file = named ? path.resolve(expandHome(named)) : path.join(os.homedir(), ".databrickscfg");
  const profiles = new Map<string, Settings>();
  let section: Settings | undefined;
  for (const [index, raw] of (await readText(file)).split(/\r\n?|\n/).entries()) {
    const line = raw.trim();
    if (line === "" || /^[#;]/.test(line)) continue;
    const name = /^\[([^\]]+)\]/.exec(line)?.[1]?.trim();
    if (name) {
      profiles.set(name, (section = profiles.get(name) ?? {}));
      continue;
    }
    const [, key, rest = ""] = /^([\w.-]+)\s*[=:](.*)$/s.exec(line) ?? [];
    if (!key || !section) {
      const fix = key ? "Put a profile's name above it, such as [DEFAULT]." : "Write key = value, or [profile].";
      const message = `${file}, line ${index + 1} cannot be understood. ${fix}`;
      throw new FerryError("usage", message, { open: { file, line: index + 1 } });
    }
    const value = rest
      .replace(/\s[#;].*/s, "")
      .trim()
      .replace(/^(["'])(.*)\1$/, "$2");
    if (value) section[key.toLowerCase()] = value;
  }
  const defaultName = profiles.get("__settings__")?.default_profile ?? "DEFAULT";
  // The Databricks CLI writes an empty [DEFAULT].
  const usable = [...profiles].filter(([name, keys]) => name !== "__settings__" && Object.keys(keys).length > 0);
  return { file, profiles: new Map(usable), defaultName };
}
