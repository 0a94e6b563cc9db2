import path from "node:path";
import { Readable } from "node:stream";
import { expect, test } from "vitest";
import { interpret } from "../../src/run/interpret";
import { planWork } from "../../src/run/jobs";
import { makeProject } from "../support/project";

test("a config that pytest cannot read is offered for opening, in place of the arguments", async () => {
  const root = makeProject({});
  const selection = { include: [], exclude: [], words: [] };
  const request = { project: { root, config: {} }, target: "local", mode: "run" as const, selection };
  const [work] = await planWork(request, { type: "local" });
  const events = Readable.from([{ type: "finished", status: "usage", location: { file: "a/tox.ini", line: 3 } }]);
  await expect(work && interpret(events, work, new Map(), new AbortController().signal).next()).rejects.toHaveProperty(
    "remedies",
    [{ open: { file: path.join(root, "a", "tox.ini"), line: 3 } }],
  );
});
