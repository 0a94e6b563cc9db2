// All of networkx's tests. A run takes minutes, in which a shared machine's speed drifts by more than the limit allows,
// so the two sides run at the same time, on a core each.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { installSuite } from "../real-suites/suites.mjs";
import { ferryCommand, passedIn, plainPytest, pytestCommand } from "./pytest.mjs";

const runs = 3;

/** Its status is left aside: a public suite may have tests that fail on this machine. */
function timed([program, ...args], cwd) {
  const started = performance.now();
  return new Promise((resolve) => {
    execFile(program, args, { cwd, maxBuffer: 2 ** 29 }, (_, stdout) => {
      resolve({ seconds: (performance.now() - started) / 1000, passed: passedIn(stdout) });
    });
  });
}

export default async function* () {
  const { source, python } = installSuite("networkx");
  // This fills the bytecode caches, in place of a warm-up.
  plainPytest(python, source, "--collect-only");
  let ours;
  yield {
    name: "Whole networkx suite, to plain pytest",
    unit: "s",
    async baseline() {
      let theirs;
      const commands = [pytestCommand(python), ferryCommand(python, "run")];
      [theirs, ours] = await Promise.all(commands.map((command) => timed(command, source)));
      assert.ok(theirs.passed);
      assert.equal(ours.passed, theirs.passed);
      console.error(`${ours.seconds.toFixed(0)} s to ${theirs.seconds.toFixed(0)} s`);
      return theirs.seconds;
    },
    ferry: () => ours.seconds,
    limit: 1.05,
    runs,
    warmUps: 0,
  };
}
