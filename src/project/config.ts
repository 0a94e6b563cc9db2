import { readFile } from "node:fs/promises";
import path from "node:path";
import { parse } from "yaml";
import { configSchema, type FerryConfig } from "./configSchema";

export type { FerryConfig };
export const configFile = "ferry.yaml";

export async function readConfig(root: string): Promise<FerryConfig> {
  const text = await readFile(path.join(root, configFile), "utf8").catch(() => "");
  return configSchema.parse(parse(text) ?? {});
}
