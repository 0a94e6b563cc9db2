import { expect, test } from "vitest";
import { lineOfKey } from "../../src/editor/configLine";

const text = `# Our machines
targets:
  gpu: &gpu
    type: ssh
    host: gpu01
  gpu.lab:
    <<: *gpu
    env:
      A: \${env:A}
`;

test.each([
  ["targets.gpu.host", 5],
  ["targets.gpu.", 3],
  ["targets.gpu.python", 3],
  ["targets.gpu.lab.env.A", 9],
  ["targets.gpu.lab.host", 5],
  ["targets.gp", 2],
  ["bundle.exclude", 1],
])("%s leads to line %i", (key, line) => {
  expect(lineOfKey(text, key)).toBe(line);
  expect(lineOfKey(text.replaceAll("\n", "\r\n"), key)).toBe(line);
});

test("a broken or empty file opens at its top", () => {
  expect(lineOfKey(`${text}  [`, "targets.gpu")).toBe(1);
  expect(lineOfKey("", "targets.gpu")).toBe(1);
});
