import { expect, test } from "vitest";
import { causeFirst } from "../../../src/editor/results/describe";

test.each([
  ["a.py:1: in <module>\n    import b\nE   ValueError: bad\nE   more", "ValueError: bad"],
  ["E   KeyError: 1\n\nDuring handling:\nE   b.Broken", "b.Broken"],
  ['E     File "a.py", line 1\nE       (\nE   SyntaxError: unclosed', "SyntaxError: unclosed"],
  ["a.py:2: in <module>\nE   assert 1 == 2", "assert 1 == 2"],
  ["In test_a: function uses no argument 'x'", "In test_a: function uses no argument 'x'"],
])("a collection error starts with its cause, and keeps the rest: %j", (message, first) => {
  const shown = causeFirst({ file: "a.py", message });
  expect(shown.split("\n")[0]).toBe(first);
  expect(shown.endsWith(message)).toBe(true);
});
