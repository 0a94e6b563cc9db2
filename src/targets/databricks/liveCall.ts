// Calls to the agent inside an interpreter that is already running: the Python text, and what it prints.
import { readFile } from "node:fs/promises";
import path from "node:path";
import { crc32 } from "node:zlib";
import { z } from "zod";
import { FerryError } from "../../protocol/error";
import { damaged } from "../../protocol/frames";
import { type Answer, answers, type Call } from "../../protocol/order";
import { agentSource } from "../agentSource";

export interface CallOptions {
  /** The built `dist` folder. */
  assets: string;
  /** The target's `dir`; "" lets the agent choose a private folder on local disk. */
  dir: string;
  /** Whether the agent travels too, about 150 kB. The target keeps it. */
  withAgent: boolean;
}

/**
 * A command, or a whole script, that makes the call with its own globals as the tests' live objects and prints the
 * reply. It needs no `__file__`, defines no name, and never raises.
 */
export async function callText(call: Call, { assets, dir, withAgent }: CallOptions): Promise<string> {
  const { version, loader, packed } = await agentSource(assets);
  const entry = await readFile(path.join(assets, "agent", "live_loader.py"), "utf8");
  const request = { ...call, dir, version, ...(withAgent && { loader, agent: packed.toString("base64") }) };
  // JSON's strings are Python's too.
  const names = `{"__name__": "ferry_call", "NAMESPACE": globals(), "REQUEST": ${JSON.stringify(JSON.stringify(request))}}`;
  return `exec(${JSON.stringify(entry)}, ${names})\n`;
}

const reply = z.union([
  z.object({ error: z.string() }),
  z.object({ lacks: z.literal("agent") }),
  z.object({ answer: z.looseObject({}) }),
]);

/**
 * The answer in what a call printed. `no agent`: nothing was done, so call again `withAgent`. `garbled`: the reply is
 * absent or was cut; every call is safe to repeat. Throws what the agent reports.
 */
export function readAnswer<Name extends Call["call"]>(
  name: Name,
  printed: string,
): Answer<Name> | "no agent" | "garbled" {
  const [, checksum, text] = [...printed.matchAll(/ferry-reply (\d+) (\{.*\}) ferry-end/g)].at(-1) ?? [];
  if (text === undefined || crc32(text) !== Number(checksum)) return "garbled";
  const said = reply.safeParse(JSON.parse(text)).data;
  if (said && "error" in said) throw new FerryError("target", said.error);
  if (said && "lacks" in said) return "no agent";
  const answer = answers[name].safeParse(said?.answer);
  if (!answer.success) throw damaged("an unknown answer");
  return answer.data as Answer<Name>;
}
