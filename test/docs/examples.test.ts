import { expect, test } from "vitest";
import manifest from "../../package.json";
import { parseConfig } from "../../src/project/configParse";
import { filesIn, matches, pages, read, root } from "./pages";

const walkthrough = manifest.contributes.walkthroughs.flatMap(({ steps }) => steps.map((step) => step.description));

// A block of any other YAML is marked `yml`.
const blocksIn = (where: string, text: string): { where: string; text: string }[] =>
  matches(text, /^ *```yaml\n([^]*?)^ *```$/gm).map((block, index) => ({
    where: `${where}, block ${index + 1}`,
    text: block,
  }));

const examples = [
  ...pages.flatMap((page) => blocksIn(page, read(page))),
  ...blocksIn("the walkthrough", walkthrough.join("\n")),
  ...filesIn("examples", /^ferry\.yaml$/).map((file) => ({ where: file, text: read(file) })),
];

test("the README, the docs and examples/ each show a ferry.yaml", () => {
  const places = examples.map(({ where }) => where.split(/[/,]/)[0]);
  expect(places).toEqual(expect.arrayContaining(["README.md", "docs", "examples"]));
});

test.each(examples)("Ferry accepts $where", ({ text }) => {
  expect(parseConfig(root, Buffer.from(text))).not.toEqual({});
});
