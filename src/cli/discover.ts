import type { CollectionError, Fixture, Option, TestNode } from "../protocol/events";
import { everything } from "../protocol/job";
import { printable } from "../protocol/printable";
import { count } from "../protocol/words";
import { extraArgs } from "../run/args";
import { Cells } from "../run/reports/cells";
import { exit, type Invocation, type SharedFlags } from "./invocation";
import { oneLine, paint, print } from "./terminal";

interface Found {
  files: [file: string, nodes: TestNode[]][];
  fixtures: Fixture[];
  options: Option[];
  errors: CollectionError[];
}

async function parse({ request, frontend }: Invocation): Promise<Found> {
  const { discoverStatic } = await import("../discovery/static");
  const files = await discoverStatic(request.project, extraArgs(request), frontend.assets);
  return {
    files: files.map(({ file, nodes }) => [file, nodes]),
    fixtures: files.flatMap(({ fixtures }) => fixtures),
    options: files.flatMap(({ options }) => options),
    errors: files.flatMap(({ errors }) => errors),
  };
}

async function collect({ request, frontend, signal }: Invocation, verbose: boolean | undefined): Promise<Found> {
  const [{ Runner }, { follow }] = await Promise.all([import("../run/runner"), import("./follow")]);
  const runner = new Runner(frontend);
  let found: Found = { files: [], fixtures: [], options: [], errors: [] };
  try {
    await follow(
      runner.run({ ...request, mode: "collect", selection: everything }, signal),
      { target: request.target, verbose },
      (update) => {
        if (update.type !== "collected") return;
        const { files, fixtures, options, errors } = update.collection;
        found = {
          files: [...found.files, ...files],
          fixtures: [...found.fixtures, ...fixtures],
          options: [...found.options, ...options],
          errors: [...found.errors, ...errors],
        };
      },
    );
  } finally {
    await runner.dispose();
  }
  return found;
}

export async function discover(invocation: Invocation, flags: SharedFlags & { static?: boolean }): Promise<number> {
  const found = flags.static ? await parse(invocation) : await collect(invocation, flags.verbose);
  // Parsing cannot see a function's cases, so it lists the function in their place.
  const isListed = ({ kind }: TestNode): boolean => kind === "test" || (flags.static === true && kind === "function");
  const tests = found.files.flatMap(([listedIn, nodes]) =>
    nodes.filter(isListed).map(({ id, definedIn, line, fixtures, marks }) => ({
      id,
      file: definedIn ?? listedIn,
      line: line ?? 1,
      fixtures: fixtures ?? {},
      marks: marks ?? [],
    })),
  );
  const fixtures = found.fixtures.filter(({ file }) => file !== undefined);
  const declared = found.options.map((option) => ({ ...option, file: option.file ?? null, line: option.line ?? null }));
  const options = declared.filter(({ action }) => action !== "ini");
  const { errors } = found;
  const cells = new Cells(invocation.request.project.root);
  if (flags.json) {
    print(
      JSON.stringify({
        tests: tests.map((test) => cells.placed(test)),
        fixtures: fixtures.map((fixture) => cells.placed(fixture)),
        options,
        iniKeys: declared.filter(({ action }) => action === "ini"),
        errors: errors.map((error) => cells.placed(error)),
      }),
    );
  } else {
    const own = options.filter(({ file }) => file !== null);
    section(
      "Tests",
      tests.map(({ id }) => oneLine(id)),
    );
    section(
      "Fixtures",
      fixtures.map((f) => `${f.name} (${f.scope})  ${cells.describe(f.file ?? "", f.line ?? 1)}`),
    );
    section(
      "Options",
      own.map(({ name, required, help }) => `${name}${required ? " (required)" : ""}  ${help}`),
    );
    section(
      "Errors",
      errors.map(({ file, line, message }) => {
        const place = message.startsWith("%run") ? cells.describe(file, line) : file;
        return `${place}: ${message.replaceAll("\n", "\n    ")}`;
      }),
    );
    print([count(tests.length, "test"), count(fixtures.length, "fixture"), count(own.length, "option")].join(", "));
  }
  if (errors.length) return exit.failed;
  return tests.length ? exit.passed : exit.noTests;
}

function section(title: string, lines: string[]): void {
  if (lines.length) print(`${paint("bold", title)}\n${printable(lines.map((line) => `  ${line}\n`).join(""))}`);
}
