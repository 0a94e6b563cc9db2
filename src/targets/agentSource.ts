import { readdir, readFile } from "node:fs/promises";
import path from "node:path";
import { promisify } from "node:util";
import { deflate } from "node:zlib";
import { shortHash } from "../project/stored";

/** The agent as it travels. */
export interface AgentSource {
  /** The text of loader.py, which unpacks the rest. */
  loader: string;
  /** Deflated JSON: each file's path to its text. */
  packed: Buffer;
  /** Changes whenever the agent does. */
  version: string;
}

const known = new Map<string, Promise<AgentSource>>();

async function pack(folder: string): Promise<AgentSource> {
  const travels = (name: string): boolean => name.endsWith(".py") && !name.startsWith("ferry_archive");
  const names = (await readdir(folder, { recursive: true })).filter(travels).sort();
  const texts = await Promise.all(
    names.map(
      async (name) => [name.replaceAll(path.sep, "/"), await readFile(path.join(folder, name), "utf8")] as const,
    ),
  );
  const { "loader.py": loader = "", ...files } = Object.fromEntries(texts);
  const json = JSON.stringify(files);
  const version = shortHash(json, 16);
  return { loader, packed: await promisify(deflate)(json, { level: 1 }), version };
}

export function agentSource(assets: string): Promise<AgentSource> {
  const source = known.get(assets) ?? pack(path.join(assets, "agent"));
  known.set(assets, source);
  return source;
}
