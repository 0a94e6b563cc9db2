import path from "node:path";
import { expect, test } from "vitest";
import { Sources } from "../../../src/run/debug/sources";

const sources = new Sources(
  { root: "C:\\My Code\\shop", realRoot: "D:\\shop", isTarget: false },
  { root: "/home/u/tree", installed: { "/home/u/site/shop/a.py": "src/shop/a.py" } },
  path.win32,
);

test.for([
  ["c:\\my code\\shop\\tests\\Test_a.py", ["/home/u/tree/tests/Test_a.py"]],
  ["D:\\shop\\b.py", ["/home/u/tree/b.py"]],
  ["C:\\My Code\\shop\\src\\shop\\a.py", ["/home/u/site/shop/a.py", "/home/u/tree/src/shop/a.py"]],
] as const)("%s on Windows has its copies on a Linux target", ([file, copies]) => {
  expect(sources.onTarget({ path: file }).map((copy) => copy.path)).toEqual(copies);
});

test.for([
  ["/home/u/tree/tests/test_a.py", "C:\\My Code\\shop\\tests\\test_a.py"],
  ["/home/u/site/shop/a.py", "C:\\My Code\\shop\\src\\shop\\a.py"],
  ["/home/u/tree2/a.py", undefined],
  ["/home/u/tree/..\\..\\a.py", undefined],
  ["<string>", undefined],
] as const)("the target's %s opens a local file only inside the project", ([file, local]) => {
  expect(sources.inEditor({ path: file }).path).toBe(local);
});

test("a library's text comes from the target, and its breakpoints go back there", () => {
  const library = sources.inEditor({ path: "/usr/lib/json.py", sourceReference: 4 });
  expect(library).toEqual({ name: "json.py", path: "/usr/lib/json.py", sourceReference: 4 });
  expect(sources.onTarget(library)).toEqual([library]);
});
