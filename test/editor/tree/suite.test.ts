import { expect, test } from "vitest";
import type { Suite } from "../../../src/editor/tree/suite";
import { collection, node, parsed, root, suiteOf } from "./samples";

const names = (suite: Suite, file: string) => suite.view(file)?.nodes.map(({ name }) => name);
const sizes = node("sizes", { kind: "function" });
const withCases = [sizes, node("sizes[1]", { parent: "sizes" })];
const needsSpark = (file: string) => ({ errors: [{ file, message: "No pyspark", missingModule: "pyspark" }] });

test("drops a parsed file that pytest looked at and found empty, and no file outside its scope", () => {
  const suite = suiteOf({ "a/test_a.py": [node("a")], "b/test_b.py": [node("b")] });
  suite.applyCollection(collection({}, { scope: ["a"] }), "listing");
  expect([names(suite, "a/test_a.py"), names(suite, "b/test_b.py")]).toEqual([undefined, ["b"]]);
});

test("leaves the files of a deeper pytest root to that root", () => {
  const suite = suiteOf({ "lib/test_a.py": [node("a")] });
  suite.roots = [root, { ...root, dir: "lib" }];
  suite.applyCollection(collection({}), "listing");
  expect(names(suite, "lib/test_a.py")).toEqual(["a"]);
});

test("keeps the parsed tests below a broken conftest, and shows the error on it until it is mended", () => {
  const suite = suiteOf({ "a/conftest.py": [], "a/test_a.py": [node("a")], "test_b.py": [node("b")] });
  const errors = [{ file: "a/conftest.py", message: "boom" }];
  suite.applyCollection(collection({ "test_b.py": [node("b")] }, { errors }), "listing");
  expect(names(suite, "a/test_a.py")).toEqual(["a"]);
  expect(suite.view("a/conftest.py")?.error?.message).toBe("boom");
  suite.applyCollection(collection({ "a/test_a.py": [node("a")] }, { scope: ["a"] }), "listing");
  expect(suite.view("a/conftest.py")).toBeUndefined();
});

test("a missing module is a note, and does not wipe the cases of a remote run", () => {
  const suite = suiteOf({ "test_a.py": [sizes] });
  suite.applyCollection(collection({ "test_a.py": withCases }), "remote run");
  suite.applyCollection(collection({}, needsSpark("test_a.py")), "listing");
  expect(suite.view("test_a.py")).toEqual({ nodes: withCases, note: "needs pyspark" });
});

test("keeps tests that only the target collects", () => {
  const suite = suiteOf({ "test_a.py": [sizes] });
  suite.applyCollection(collection({ "test_a.py": withCases }), "remote run");
  suite.applyCollection(collection({}), "listing");
  expect(names(suite, "test_a.py")).toEqual(["sizes", "sizes[1]"]);
});

test("keeps the parsed tests of a file that skips itself", () => {
  const suite = suiteOf({ "test_a.py": [node("a")] });
  suite.applyCollection(collection({}, { skipped: new Map([["test_a.py", "no GPU"]]) }), "listing");
  expect(suite.view("test_a.py")).toMatchObject({ nodes: [node("a")], note: "skipped: no GPU" });
});

test("unsaved edits outlast a collection of the saved text", () => {
  const suite = suiteOf({ "test_a.py": [node("old")] });
  suite.setUnsaved("test_a.py", true);
  suite.setParsed(parsed("test_a.py", [node("new")]));
  suite.applyCollection(collection({ "test_a.py": [node("old"), node("generated")] }), "listing");
  expect(names(suite, "test_a.py")).toEqual(["new", "generated"]);
});

test("forgets a deleted folder, but not one whose name begins alike", () => {
  const suite = suiteOf({ "a/test_a.py": [node("a")], "ab/test_b.py": [node("b")] });
  expect(suite.remove("a")).toEqual(["a/test_a.py"]);
});
