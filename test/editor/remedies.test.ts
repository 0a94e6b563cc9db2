import path from "node:path";
import { expect, test } from "vitest";
import { offersFor } from "../../src/editor/remedies";
import { FerryError } from "../../src/protocol/error";
import { makeProject } from "../support/project";

const titles = (...args: Parameters<typeof offersFor>) => offersFor(...args).map(({ title }) => title);

test("an error's own remedy is all that it offers", () => {
  const root = makeProject({ "ferry.yaml": "" });
  const error = new FerryError("target", "See ferry.yaml.", { open: { file: "a/b.txt", line: 3 } });
  expect(offersFor(error, { root, target: "gpu" })).toEqual([
    { title: "Open b.txt", file: path.join(root, "a", "b.txt"), line: 3 },
  ]);
});

test("a target's failure offers to check that target, and ferry.yaml if it names a key there", () => {
  const error = new FerryError("target", 'Correct the target\'s "host".');
  expect(titles(error, { root: makeProject({ "ferry.yaml": "" }), target: "gpu" })).toEqual([
    "Open ferry.yaml",
    "Check Target",
  ]);
  expect(offersFor(error, { root: makeProject({}), target: "gpu" })).toEqual([
    { title: "Check Target", command: "ferry.checkTarget", args: ["gpu"] },
  ]);
});

test("only the local Python's lack offers an install", () => {
  const error = new FerryError("target", "No pytest.", { install: { name: "pytest", python: "/bin/python" } });
  expect(titles(error, { target: "local" })).toEqual(["Install pytest", "Choose Python…"]);
  expect(titles(error, { target: "gpu" })).toEqual(["Check Target"]);
  expect(titles(error, {})).toEqual([]);
});
