// The project's modules that pytest loads as plugins.
import path from "node:path";
import { entryPointPlugins } from "../project/metadata/entryPoints";
import type { PytestSetup } from "../project/pytestConfig";
import { type Names, stringsOf } from "./names";

/** The names that pytest is given before it reads any conftest. */
export function pluginsAtStart({ args, cwd, rootdir }: PytestSetup): string[] {
  return [
    ...(args.options.get("-p") ?? []),
    ...[...new Set([cwd, rootdir])].flatMap(entryPointPlugins),
    ...(process.env.PYTEST_PLUGINS?.split(",") ?? []),
  ];
}

/** Its lists are in the order of registration, so that later ones override. */
export class Plugins {
  /** Those of the command line, the metadata and the conftests. */
  readonly everywhere: string[];
  /** The names of those from outside the project; "" stands for a computed name. It grows as test files are read. */
  readonly foreign = new Set<string>();

  constructor(
    private readonly setup: PytestSetup,
    private readonly names: Names,
    conftests: Iterable<string>,
  ) {
    const plugins = new Set<string>();
    this.register(pluginsAtStart(setup), path.join(setup.cwd, "conftest.py"), plugins);
    for (const conftest of conftests) this.registerFrom(conftest, plugins);
    this.everywhere = [...plugins];
  }

  /** The further ones that a module's `pytest_plugins` loads. */
  addedBy(module: string): string[] {
    const plugins = new Set(this.everywhere);
    this.registerFrom(module, plugins);
    return [...plugins].slice(this.everywhere.length);
  }

  private register(wanted: string[], importer: string, plugins: Set<string>): void {
    for (const name of wanted) {
      if (!name || this.setup.args.options.get("-p")?.includes(`no:${name}`)) continue;
      const module = this.names.modules.find(name, importer);
      if (module === undefined && !name.startsWith("no:")) this.foreign.add(name);
      if (!module?.endsWith(".py") || plugins.has(module)) continue;
      plugins.add(module);
      this.registerFrom(module, plugins);
    }
  }

  private registerFrom(module: string, plugins: Set<string>): void {
    const value = this.names.global(module, "pytest_plugins");
    const items = value?.kind === "list" ? value.items : value ? [value] : [];
    if (items.some(({ kind }) => kind !== "string")) this.foreign.add("");
    const wanted = stringsOf(value).flatMap((text) => text.split(","));
    this.register(wanted, module, plugins);
  }
}
