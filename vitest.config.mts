import { defineConfig } from "vitest/config";

// Users' Python caches bytecode, and without it every run of pytest compiles its plugins again.
delete process.env.PYTHONDONTWRITEBYTECODE;

const tags = [{ name: "extended", description: "Left out of `npm test`, to keep it short." }];
// These only end a hang. A shared CI machine can be several times slower than an idle one.
const slow = { tags, testTimeout: 600_000, hookTimeout: 600_000, expect: { poll: { timeout: 120_000, interval: 50 } } };
// Ferry's own grace periods, as after Stop, are real seconds, which a starved machine can use up.
const retry = process.env.CI ? 1 : 0;
const inEditor = {
  globalSetup: "test/editor/harness/server.ts",
  fileParallelism: false,
  sequence: { groupOrder: 1 },
  ...slow,
  expect: { poll: { timeout: 90_000, interval: 200 } },
};

export default defineConfig({
  test: {
    // The workers mostly wait for child processes, so the usual spare core would sit idle.
    maxWorkers: "100%",
    tags,
    projects: [
      // Needs no build, Python or network.
      { test: { name: "unit", include: ["test/**/*.test.ts"], ...slow } },
      // Needs dist/ and real components.
      { test: { name: "integration", include: ["test/**/*.e2e.ts"], ...slow, retry } },
      { test: { name: "editor", include: ["test/editor/**/*.editor.ts"], ...inEditor, retry } },
      // Too long for CI. Each has an npm script.
      { test: { name: "checks", include: ["test/**/*.check.ts"], ...inEditor, testTimeout: 1_800_000 } },
      { test: { name: "run-checks", include: ["test/{run,faults,package}/*.check.ts"], ...slow } },
    ],
  },
});
