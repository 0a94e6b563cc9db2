// What property tests share: one seed, and a Python process that answers many small questions.
import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { cleanUp } from "./cleanup";
import { dedent } from "./project";
import { pythons } from "./python";

/** fast-check's settings. FERRY_PROPERTY_SEED and FERRY_PROPERTY_SCALE explore beyond what CI tries. */
export function runs(count: number): { seed: number; numRuns: number } {
  const { FERRY_PROPERTY_SEED = "1", FERRY_PROPERTY_SCALE = "1" } = process.env;
  return { seed: Number(FERRY_PROPERTY_SEED), numRuns: count * Number(FERRY_PROPERTY_SCALE) };
}

const serve = `
import json, sys
for line in sys.stdin.buffer:
    try:
        reply = {"value": answer(*json.loads(line))}
    except Exception as error:
        reply = {"error": repr(error)}
    print(json.dumps(reply), flush=True)
`;

/** `source` defines `answer`, and can import the agent. Arguments and answers travel as JSON. */
export function pythonFunction<Answer>(source: string): (...args: unknown[]) => Promise<Answer> {
  const cwd = fileURLToPath(new URL("../../dist/agent", import.meta.url));
  const child = spawn(pythons.oldest, ["-Bc", dedent(source) + serve], { cwd, stdio: ["pipe", "pipe", "inherit"] });
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  cleanUp(() => child.kill());
  return async (...args) => {
    child.stdin.write(`${JSON.stringify(args)}\n`);
    const reply = JSON.parse(String((await lines.next()).value)) as { value: Answer; error?: string };
    if (reply.error) throw new Error(reply.error);
    return reply.value;
  };
}
