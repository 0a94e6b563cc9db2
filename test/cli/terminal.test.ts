import { expect, test } from "vitest";
import { oneLine } from "../../src/cli/terminal";

test("a name cannot add a line to a list or drive the terminal, and an ordinary one is unchanged", () => {
  expect(oneLine("a\n1 passed\x1b[2J\x9b")).toBe(String.raw`"a\n1 passed\u001b[2J\u009b"`);
  expect(oneLine(String.raw`-é "$(a)" \n.py`)).toBe(String.raw`-é "$(a)" \n.py`);
});
