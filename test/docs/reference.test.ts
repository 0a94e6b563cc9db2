// Each table of the reference lists what the code has, and nothing else.
import type { Command } from "commander";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import manifest from "../../package.json";
import { exit } from "../../src/cli/invocation";
import { program } from "../../src/cli/program";
import { configSchema } from "../../src/project/configSchema";
import { codeIn, matches, namesAt, pages, prose, read, sections, table } from "./pages";

function expectSame(documented: string[], real: string[]): void {
  expect(real).not.toEqual([]);
  expect({
    undocumented: real.filter((name) => !documented.includes(name)),
    notInTheCode: documented.filter((name) => !real.includes(name)),
  }).toEqual({ undocumented: [], notInTheCode: [] });
}

describe("the editor", () => {
  const { commands, configuration, menus } = manifest.contributes;
  const hidden = menus.commandPalette.filter(({ when }) => when === "false").map(({ command }) => command);
  const inPalette = commands.filter(({ command }) => !hidden.includes(command)).map(({ title }) => title);

  /** "Run File Locally, Remotely" stands for two commands. */
  const titlesAt = (place: string): string[] =>
    table(place).flatMap(([first]) => first.replace(/^(.*) Locally, Remotely$/, "$1 Locally, $1 Remotely").split(", "));

  test("settings", () => {
    expectSame(namesAt("docs/editor.md#settings"), Object.keys(configuration.properties));
  });

  test("commands in the palette", () => {
    expectSame(titlesAt("docs/editor.md#commands"), inPalette);
  });

  test("commands in the view's menus", () => {
    const titles = commands.map(({ title }) => title).filter((title) => !inPalette.includes(title));
    expectSame(titlesAt("docs/editor.md#fixtures--options"), titles);
  });

  test("every command that a page names is in the palette", () => {
    const named = pages.flatMap((page) => matches(prose(page).replace(/\s+/g, " "), /\*\*Ferry: ([^*]+)\*\*/g));
    expect(named).not.toEqual([]);
    expect(named.filter((title) => !inPalette.includes(title))).toEqual([]);
  });
});

describe("the command line", () => {
  const flagsOf = ({ options }: Command): string[] => options.map(({ long, flags }) => long ?? flags);
  const flagsIn = (text: string): string[] => matches(text, /--[a-z][\w-]*/g);
  const shared = flagsIn(namesAt("docs/cli.md#flags-of-every-command").join(" "));
  const rows = table("docs/cli.md#commands").map(([usage, , flags = ""]) => ({
    name: /ferry (\w+)/.exec(usage)?.[1] ?? usage,
    flags: flagsIn(flags),
  }));

  test("commands", () => {
    expectSame(
      rows.map(({ name }) => name),
      program.commands.map((command) => command.name()),
    );
  });

  test.each(program.commands.map((command) => [command.name(), command] as const))("flags of %s", (name, command) => {
    expectSame([...shared, ...(rows.find((row) => row.name === name)?.flags ?? [])], flagsOf(command));
  });

  test("every flag of a command is explained", () => {
    expectSame(
      flagsIn(namesAt("docs/cli.md#other-flags").join(" ")),
      rows.flatMap(({ flags }) => flags),
    );
  });

  test("every command line in a page is one that Ferry takes", () => {
    const lines = pages.flatMap((page) => matches(read(page), /(?:^|`|\$ )ferry ([a-z][^`#\n]*)/gm));
    const wrong = lines.filter((line) => {
      const command = program.commands.find((one) => one.name() === line.split(" ")[0]);
      return !command || flagsIn(line.replace(/ -- .*/, "")).some((flag) => !flagsOf(command).includes(flag));
    });
    expect(lines).not.toEqual([]);
    expect(wrong).toEqual([]);
  });

  test("exit statuses", () => {
    expectSame(
      table("docs/cli.md#exit-status").map(([status]) => status),
      Object.values(exit).map(String),
    );
  });
});

describe("ferry.yaml", () => {
  /** Dotted keys, with NAME for a name of the user's. */
  function keysOf(schema: z.core.$ZodType, at: string[] = []): string[] {
    if (schema instanceof z.ZodOptional) return keysOf(schema.unwrap(), at);
    if (schema instanceof z.ZodRecord && at.length === 1) return keysOf(schema.valueType, [...at, "NAME"]);
    if (!(schema instanceof z.ZodObject)) return [at.join(".")];
    return Object.entries<z.core.$ZodType>(schema.shape).flatMap(([key, value]) => keysOf(value, [...at, key]));
  }

  const kinds = configSchema.shape.targets
    .unwrap()
    .valueType.options.map(({ shape }) => ({ type: shape.type.value, keys: Object.keys(shape) }));

  test("keys", () => {
    expectSame(namesAt("docs/configuration.md#keys"), keysOf(configSchema));
  });

  test("types of target", () => {
    expectSame(
      namesAt("docs/targets.md#targets"),
      kinds.map(({ type }) => type),
    );
  });

  test.each(kinds)("keys of a $type target", ({ type, keys }) => {
    const common = table("docs/targets.md#keys")
      .filter(([, types = ""]) => types.startsWith("All") !== codeIn(types).includes(type))
      .flatMap(([names]) => codeIn(names));
    const page = `docs/${type}.md`;
    expectSame([...common, ...(pages.includes(page) ? namesAt(`${page}#keys`) : [])], keys);
  });
});

test("npm scripts", () => {
  const commands = sections("docs/development.md").get("commands") ?? "";
  // npm runs `prepare` by itself.
  expectSame(["prepare", ...matches(commands, /^\| `npm (?:run )?(?:-s )?([\w:-]+)/gm)], Object.keys(manifest.scripts));
});
