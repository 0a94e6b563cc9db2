import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { dedent } from "../support/project";
import { pythons } from "../support/python";
import { drawIds, examples, makeExample } from "./projects";

test.each(examples)("pytest agrees: $name", async (example) => {
  const args = ["-m", "pytest", "--collect-only", "-q", "--assert=plain", ...(example.args ?? [])];
  const { stdout } = await promisify(execFile)(pythons.newest, args, { cwd: makeExample(example) });
  const ids = stdout.slice(0, stdout.search(/\r?\n\r?\n/)).split(/\r?\n/);
  expect(drawIds(ids)).toBe(dedent(example.tree));
});
