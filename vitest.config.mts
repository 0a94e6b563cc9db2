import { defineConfig } from "vitest/config";

const slow = { testTimeout: 120_000, hookTimeout: 300_000 };
const inEditor = {
  globalSetup: "test/editor/harness/server.ts",
  fileParallelism: false,
  sequence: { groupOrder: 1 },
  expect: { poll: { timeout: 30_000, interval: 200 } },
  ...slow,
};

export default defineConfig({
  test: {
    // The workers mostly wait for child processes, so the usual spare core would sit idle.
    maxWorkers: "100%",
    projects: [
      // Needs no build, Python or network.
      { test: { name: "unit", include: ["test/**/*.test.ts"], testTimeout: 30_000 } },
      // Needs dist/ and real components.
      { test: { name: "integration", include: ["test/**/*.e2e.ts"], ...slow } },
      { test: { name: "editor", include: ["test/editor/**/*.editor.ts"], ...inEditor } },
      // Too long for CI. Each has an npm script.
      { test: { name: "checks", include: ["test/**/*.check.ts"], ...inEditor, testTimeout: 1_800_000 } },
      { test: { name: "run-checks", include: ["test/{run,faults,package}/*.check.ts"], testTimeout: 600_000 } },
    ],
  },
});
