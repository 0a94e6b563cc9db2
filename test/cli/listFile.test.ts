import path from "node:path";
import { expect, test } from "vitest";
import { expandListFiles } from "../../src/cli/listFile";
import { makeProject } from "../support/project";

test("@FILE stands for its lines, however many and however it was saved", async () => {
  const ids = Array.from({ length: 200_000 }, (_, index) => `t.py::test[é ${index}]`);
  const root = makeProject({ ids: Buffer.from(`\uFEFF${ids.join("\r\n")}\r\n\r\n`, "utf16le") });
  const words = await expandListFiles(["a.py", `@${path.join(root, "ids")}`]);
  expect(words.join() === ["a.py", ...ids].join()).toBe(true);
});

test("an empty or missing list is refused, rather than running every test", async () => {
  const root = makeProject({ empty: "\n" });
  await expect(expandListFiles([`@${path.join(root, "empty")}`])).rejects.toThrow("lists no tests");
  await expect(expandListFiles([`@${path.join(root, "gone")}`])).rejects.toThrow("ENOENT");
});
