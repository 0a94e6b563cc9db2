// Measures what Databricks does not document, on the user's own cluster.
import { randomBytes } from "node:crypto";
import { setTimeout } from "node:timers/promises";
import { z } from "zod";
import { messageOf } from "../../../protocol/error";
import { formatDuration, size } from "../../../protocol/words";
import { passed } from "../../steps";
import type { Step } from "../../target";
import { ApiError } from "../api/error";
import type { Scratch } from "../storage/scratch";
import type { Store } from "../storage/store";
import { inlineSize, pieceSize } from "./carrier";
import type { Context } from "./context";
import { largestRead } from "./driver";

const burst = 8;
const visibleMs = 30_000;

export function seconds(ms: number): string {
  return formatDuration(ms / 1000);
}

function warning(name: string, detail: string, fix: string): Step {
  return { name, status: "warning", detail, fix };
}

/** Runs Python that has `given` and sets `found`. */
async function evaluate<Found>(
  context: Context,
  { code, given, shape }: { code: string; given: unknown; shape: z.ZodType<Found> },
  signal: AbortSignal,
): Promise<{ found: Found } | { error: string }> {
  const source = `import json\ngiven = json.loads(GIVEN)\n${code}\nprint("ferry-found", json.dumps(found))`;
  // JSON's strings are Python's too.
  const names = `{"NAMESPACE": globals(), "GIVEN": ${JSON.stringify(JSON.stringify(given))}}`;
  const ending = await context.ending(
    await context.start(`exec(${JSON.stringify(source)}, ${names})`, signal),
    150,
    signal,
  );
  if (ending.error !== undefined) return ending;
  const parsed = shape.safeParse(JSON.parse(/ferry-found (.*)/.exec(ending.text)?.[1] ?? "null"));
  return parsed.success ? { found: parsed.data } : { error: "no answer" };
}

/** Throttling shows as one call that takes much longer than the rest, since the client waits it out. */
async function timeBurst(call: () => Promise<unknown>): Promise<{ detail: string; throttled: boolean }> {
  const times: number[] = [];
  while (times.length < burst) {
    const since = performance.now();
    await call();
    times.push(performance.now() - since);
  }
  times.sort((a, b) => a - b);
  const [median = 0, slowest = 0] = [times[burst / 2], times.at(-1)];
  const throttled = slowest - median > 900;
  const verdict = throttled ? "which looks like throttling" : "no throttling";
  return { detail: `${seconds(median)} (slowest of ${burst}: ${seconds(slowest)}, ${verdict})`, throttled };
}

export async function probeRoundTrip(context: Context, signal: AbortSignal): Promise<Step> {
  const { detail, throttled } = await timeBurst(() => context.call("pass", signal));
  const said = `a command's round trip takes ${detail}`;
  return throttled
    ? warning("commands", said, "Ferry waits and retries, so results only come later.")
    : passed("commands", said);
}

/** The largest of the rising sizes that `fits`, in words. */
async function largest(
  sizes: number[],
  fits: (size: number) => Promise<boolean>,
): Promise<{ most: number; text: string }> {
  let most = 0;
  for (const tried of sizes) {
    if (!(await fits(tried))) return { most, text: `${most ? `${size(most)} but ` : ""}not ${size(tried)}` };
    most = tried;
  }
  return { most, text: `at least ${size(most)}` };
}

export async function probeLimits(context: Context, signal: AbortSignal): Promise<Step> {
  const printed = async (code: string): Promise<string> => {
    try {
      const ending = await context.ending(await context.start(code, signal), 150, signal);
      return ending.error === undefined ? ending.text : "";
    } catch (error) {
      if (error instanceof ApiError && [400, 413].includes(error.status)) return "";
      throw error;
    }
  };
  const [inline, piece] = [inlineSize * 2, pieceSize * 1.5];
  const input = await largest([100_000, inline, piece, 5e6, 8e6], async (tried) =>
    (await printed(`print(len("${"x".repeat(tried)}"))`)).includes(String(tried)),
  );
  const output = await largest(
    [2000, 10_000, largestRead, 49_000, 100_000, 1e6],
    async (tried) => (await printed(`print("x" * ${tried})`)).split("x").length > tried,
  );
  const detail = `a command takes ${input.text}, and prints ${output.text}`;
  if (input.most < piece) return warning("limits", detail, "Ferry sends large bundles through the workspace instead.");
  if (output.most < largestRead) return warning("limits", detail, "Ferry reads results in smaller pieces instead.");
  return passed("limits", detail);
}

/** The context must have had a call to the agent. */
export async function probeUdfs(context: Context, signal: AbortSignal): Promise<Step> {
  const code = "from ferry_agent.spark.probe import probe\nfound = probe(NAMESPACE)";
  const shape = z.object({ ok: z.boolean(), detail: z.string() });
  const answer = await evaluate(context, { code, given: null, shape }, signal).catch((error: unknown) => ({
    error: messageOf(error).replace(/\.$/, ""),
  }));
  const { ok, detail } = "found" in answer ? answer.found : { ok: false, detail: `The probe failed: ${answer.error}.` };
  return ok ? passed("UDFs", detail) : warning("UDFs", detail, "Tests that use no UDF are not affected.");
}

const echoFile = `
import os, time
since = time.monotonic()
while not os.path.exists(given["path"]) and time.monotonic() < since + given["seconds"]:
    time.sleep(0.05)
found = True
with open(given["path"], "rb") as source:
    data = source.read()
with open(given["path"] + ".back", "wb") as copy:
    copy.write(data)`;

/** A file goes in through the API, is copied on the mount, and comes out through the API. */
export async function probeStore(
  context: Context,
  { name, store, scratch }: { name: string; store: Store; scratch: Scratch },
  signal: AbortSignal,
): Promise<Step> {
  const fix =
    "Runs with variables or secret options need this. Check your rights to the folder, and the cluster's access mode.";
  const bytes = randomBytes(1000);
  const file = await scratch.write(store, "probe", bytes, signal);
  const sentAt = performance.now();
  const given = { path: store.mounted(file), seconds: visibleMs / 1000 };
  const answer = await evaluate(context, { code: echoFile, given, shape: z.boolean() }, signal);
  if ("error" in answer)
    return warning(name, `The cluster cannot use ${store.mounted(store.root)}: ${answer.error}.`, fix);
  const copiedAt = performance.now();
  while (!(await store.read(`${file}.back`, signal))?.equals(bytes)) {
    if (performance.now() - copiedAt > visibleMs) {
      return warning(
        name,
        `What the cluster wrote in ${store.root} did not reach the API in ${seconds(visibleMs)}.`,
        fix,
      );
    }
    await setTimeout(100, undefined, { signal });
  }
  const ways = `an upload shows on the cluster within ${seconds(copiedAt - sentAt)}, and a write there in the API within ${seconds(performance.now() - copiedAt)}`;
  return passed(
    name,
    `in ${store.root}, ${ways}; a read takes ${(await timeBurst(() => store.read(file, signal))).detail}`,
  );
}
