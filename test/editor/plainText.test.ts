import { expect, test } from "vitest";
import { plain, shorten, terminalText } from "../../src/editor/plainText";

test("icons, links and escapes lose their meaning in a label", () => {
  const shown = plain("$(bug) [a](command:marker) \x1b[31mred\x07");
  expect(shown).not.toMatch(/[$\]]\(/);
  expect(shown.replaceAll("\u200b", "")).toBe("$(bug) [a](command:marker) red");
});

test("a run's terminal gets colours, and no other command", () => {
  const text = "\x1b[31ma\x1b[0m\x1b[2J\x1b[1A\x1b]0;marker\x07b\rc\n";
  expect(terminalText(text)).toBe("\x1b[31ma\x1b[0mb\rc\r\n");
});

test("long text is cut between characters", () => {
  expect(["abcd", "abcde", "ab🙂c"].map((text) => shorten(text, 4))).toEqual(["abcd", "abc…", "ab…"]);
});
