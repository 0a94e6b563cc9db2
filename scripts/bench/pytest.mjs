// The two sides of a comparison with plain pytest. Both run in the same folder and environment.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import path from "node:path";
import { root } from "../setup/process.mjs";

/** Status 1 passes too: a public suite may have tests that fail on this machine. */
function run([program, ...args], cwd) {
  const { status, stdout, stderr } = spawnSync(program, args, { cwd, encoding: "utf8", maxBuffer: 2 ** 29 });
  assert.ok(status === 0 || status === 1, `${args.join(" ")} ended with ${status}.\n${stdout?.slice(-2000)}${stderr}`);
  return stdout;
}

const cli = path.join(root, "dist", "cli.js");
export const pytestCommand = (python, ...args) => [python, "-m", "pytest", ...args];
export const ferryCommand = (python, ...args) => [process.execPath, cli, ...args, "--python", python];
export const plainPytest = (python, cwd, ...args) => run(pytestCommand(python, ...args), cwd);
export const ferryCli = (python, cwd, ...args) => run(ferryCommand(python, ...args), cwd);

/** How many tests passed, by either side's summary. */
export const passedIn = (output) => [...output.matchAll(/([\d,]+) passed/g)].at(-1)?.[1].replaceAll(",", "");

/** `ferry run` against plain pytest. Both must pass the same number of tests. */
export function wholeRun(python, cwd) {
  let expected;
  return {
    baseline: () => assert.ok((expected = passedIn(plainPytest(python, cwd)))),
    ferry: () => assert.equal(passedIn(ferryCli(python, cwd, "run")), expected),
  };
}
