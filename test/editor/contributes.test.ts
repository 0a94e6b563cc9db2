import { readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { contributes, name, publisher } from "../../package.json";
import { root } from "../../scripts/setup/process.mjs";

const source = readdirSync(path.join(root, "src", "editor"), { recursive: true, encoding: "utf8" })
  .filter((file) => file.endsWith(".ts"))
  .concat("../extension.ts")
  .map((file) => readFileSync(path.join(root, "src", "editor", file), "utf8"))
  .join("\n");
const steps = contributes.walkthroughs.flatMap(({ steps }) => steps);
const written = JSON.stringify(contributes);
const views = contributes.views.test.map(({ id }) => id);

test("only Getting Started shows in the palette of every window", () => {
  const limited = contributes.menus.commandPalette.map(({ command }) => command);
  const always = contributes.commands.map(({ command }) => command).filter((id) => !limited.includes(id));
  expect(always).toEqual(["ferry.gettingStarted"]);
  expect(source).toContain(`${publisher}.${name}#${contributes.walkthroughs[0]!.id}`);
});

test("each link to a command of Ferry's leads to one that is registered", () => {
  const linked = [...written.matchAll(/\(command:ferry\.(\w+)\)/g)].map(([, id]) => id!);
  expect(linked.length).toBeGreaterThan(5);
  expect(linked.filter((id) => !source.includes(`    ${id}: `) && !source.includes(`"ferry.${id}", async`))).toEqual(
    [],
  );
});

test("each context key of Ferry's that a condition names is one that the code sets", () => {
  const conditions = [...written.matchAll(/"when":"[^"]*|onContext:[^"]*/g)].join();
  const keys = [...new Set(conditions.match(/ferry\.\w+/g))].filter((key) => !views.includes(key));
  expect(keys).toContain("ferry.lacks");
  expect(keys.filter((key) => !source.includes(`"${key}"`))).toEqual([]);
});

test("each setting is described", () => {
  for (const setting of Object.values<Record<string, unknown>>(contributes.configuration.properties))
    expect(setting.description ?? setting.markdownDescription).toMatch(/\w.*\.$/);
});

test.each(steps)("the step $id can be completed, and its picture has words and the theme's colours", (step) => {
  expect(step.completionEvents).not.toEqual([]);
  expect(step.media.altText).not.toBe("");
  const colours = readFileSync(path.join(root, step.media.svg), "utf8").match(/(?<=(fill|stroke)=")[^"]+/g)!;
  expect(colours.filter((colour) => !/^(none|var\(--vscode-[\w-]+\))$/.test(colour))).toEqual([]);
});
