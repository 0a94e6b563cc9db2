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

export const plainPytest = (python, cwd, ...args) => run([python, "-m", "pytest", ...args], cwd);

export const ferryCli = (python, cwd, ...args) =>
  run([process.execPath, path.join(root, "dist", "cli.js"), ...args, "--python", python], cwd);

/** `ferry run` against plain pytest. Both must pass the same number of tests. */
export function wholeRun(python, cwd) {
  const passed = (output) => [...output.matchAll(/([\d,]+) passed/g)].at(-1)?.[1].replaceAll(",", "");
  let expected;
  return {
    baseline: () => assert.ok((expected = passed(plainPytest(python, cwd)))),
    ferry: () => assert.equal(passed(ferryCli(python, cwd, "run")), expected),
  };
}
