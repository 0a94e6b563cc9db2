import path from "node:path";
import { expect, test } from "vitest";
import { selectFiles } from "../../src/bundle/select";
import { toProject } from "../../src/project/paths";
import { replaceFile } from "../../src/project/replace";
import { fromEditor, identityOf, spelledOnDisk } from "../../src/project/spelling";
import { makeProject } from "../support/project";

const [composed, decomposed] = ["caf\u00e9", "cafe\u0301"];

test.each([
  ["c:\\Shop", "C:\\shop\\tests\\Test_A.py", "tests/Test_A.py"],
  ["c:\\shop", "C:/shop/tests/a b.py", "tests/a b.py"],
  ["c:\\shop\\", "c:\\shop", ""],
  ["c:\\", "C:\\a.py", "a.py"],
  ["c:\\shop", "c:\\shop\\..data\\a.py", "..data/a.py"],
  ["\\\\nas\\home\\shop", "\\\\NAS\\home\\shop\\a.py", "a.py"],
  ["\\\\wsl.localhost\\Debian\\srv", "\\\\wsl.localhost\\Debian\\srv\\t\\a.py", "t/a.py"],
  ["c:\\shop", "c:\\shop2\\a.py", undefined],
  ["c:\\shop", "c:\\shop\\..\\a.py", undefined],
  ["c:\\shop", "d:\\shop\\a.py", undefined],
  ["c:\\shop", "\\\\nas\\shop\\a.py", undefined],
  ["\\\\nas\\home\\shop", "\\\\nas\\other\\shop\\a.py", undefined],
])("in the Windows project %s, %s is %s", (root, file, expected) => {
  expect(toProject(root, file, path.win32)).toBe(expected);
});

test("the editor and a terminal mean the same project, however they spell its folder", () => {
  expect(identityOf("c:\\Shop", "win32")).toBe(identityOf("C:\\shop", "win32"));
  expect(identityOf("c:\\shop", "win32")).not.toBe(identityOf("d:\\shop", "win32"));
  expect(identityOf(`/${composed}`, "darwin")).toBe(identityOf(`/${decomposed}`, "darwin"));
  expect(identityOf("/Shop", "linux")).not.toBe(identityOf("/shop", "linux"));
});

test("a typed path gets the spelling that a Linux target will know", () => {
  const root = makeProject({ [`Tests/test_${decomposed}.py`]: "" });
  const typed = `tests/TEST_${composed}.py`;
  expect(spelledOnDisk(root, typed, "darwin")).toBe(`Tests/test_${decomposed}.py`);
  expect(spelledOnDisk(root, "TESTS/Gone/a.py", "win32")).toBe("Tests/Gone/a.py");
  expect(spelledOnDisk(root, "", "win32")).toBe("");
  expect(spelledOnDisk(root, typed, "linux")).toBe(typed);
});

test("a file that the editor opens on macOS is the one that pytest lists", () => {
  const root = makeProject({ [`${decomposed}/test_a.py`]: "" });
  expect(fromEditor(root, path.join(root, composed, "test_a.py"), "darwin")).toBe(`${decomposed}/test_a.py`);
  expect(fromEditor(root, path.join(root, "..", composed), "darwin")).toBeUndefined();
});

test("a pattern keeps a file at home, however either stores its accents", async () => {
  const files = [`${decomposed}.csv`, `${composed}.bin`, `${decomposed}.log`, `${decomposed}.py`];
  const root = makeProject({ ...Object.fromEntries(files.map((name) => [name, ""])), ".gitignore": `${composed}.log` });
  const selected = await selectFiles({
    root,
    config: { bundle: { exclude: [`${composed}.csv`, `${decomposed}.bin`] } },
  });
  expect(selected.files.map((file) => file.path)).toEqual([".gitignore", `${decomposed}.py`]);
});

test("on Windows a file that is open for a moment is still replaced", () => {
  const triesWith = (platform: NodeJS.Platform, code: string, refusals: number): number => {
    let tries = 0;
    replaceFile("draft", "file", platform, () => {
      if (++tries <= refusals) throw Object.assign(new Error(code), { code });
    });
    return tries;
  };
  expect(triesWith("win32", "EPERM", 2)).toBe(3);
  expect(() => triesWith("win32", "EPERM", Infinity)).toThrow("EPERM");
  expect(() => triesWith("win32", "ENOENT", 1)).toThrow("ENOENT");
  expect(() => triesWith("linux", "EPERM", 1)).toThrow("EPERM");
});
