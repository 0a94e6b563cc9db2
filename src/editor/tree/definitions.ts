// One workspace folder's fixtures and custom options. It imports nothing of the editor.
import { mergeDefinitions } from "../../discovery/merge";
import type { StaticFile } from "../../discovery/staticFile";
import { isWithin } from "../../project/paths";
import type { Fixture, Option } from "../../protocol/events";
import type { Collection } from "../../run/updates";

interface Defined {
  fixtures: Fixture[];
  options: Option[];
}

export class Definitions {
  private readonly parsed = new Map<string, Defined>();
  private readonly collected = new Map<string, Defined>();
  /** Those of pytest and installed plugins, by pytest root. */
  private readonly installed = new Map<string, Defined>();

  setParsed({ file, fixtures, options }: StaticFile): void {
    const before = this.parsed.get(file);
    if (before && withoutLines(before) !== withoutLines({ fixtures, options })) this.collected.delete(file);
    this.parsed.set(file, { fixtures, options });
  }

  /** Forgets a file, or a folder with all below it. */
  remove(place: string): void {
    for (const byFile of [this.parsed, this.collected]) {
      for (const file of byFile.keys()) if (isWithin(file, place)) byFile.delete(file);
    }
  }

  applyCollection({ fixtures, options, scope = [], root }: Collection): void {
    for (const file of this.collected.keys()) {
      if (isWithin(file, root.dir) && scope.some((place) => isWithin(file, place))) this.collected.delete(file);
    }
    const installed = {
      fixtures: fixtures.filter(({ file }) => file === undefined),
      options: options.filter(({ file }) => file === undefined),
    };
    // A collection that fails early names none.
    if (installed.fixtures.length + installed.options.length > 0) this.installed.set(root.dir, installed);
    const found = new Map<string, Defined>();
    const of = (file: string): Defined => {
      const defined = found.get(file) ?? { fixtures: [], options: [] };
      found.set(file, defined);
      return defined;
    };
    for (const fixture of fixtures) if (fixture.file !== undefined) of(fixture.file).fixtures.push(fixture);
    for (const option of options) if (option.file !== undefined) of(option.file).options.push(option);
    for (const [file, defined] of found) this.collected.set(file, defined);
  }

  fixtures(): Fixture[] {
    return mergeDefinitions(all(this.parsed, "fixtures"), all(this.collected, "fixtures"));
  }

  options(): Option[] {
    return mergeDefinitions(all(this.parsed, "options"), all(this.collected, "options"));
  }

  pluginOptions(): Option[] {
    return [...new Map(all(this.installed, "options").map((option) => [option.name, option])).values()];
  }

  /** All that pytest itself has named. */
  named(): Defined {
    return {
      fixtures: [...all(this.installed, "fixtures"), ...all(this.collected, "fixtures")],
      options: [...all(this.installed, "options"), ...all(this.collected, "options")],
    };
  }
}

function all<K extends keyof Defined>(byFile: Map<string, Defined>, kind: K): Defined[K][number][] {
  return [...byFile.values()].flatMap((defined): Defined[K][number][] => defined[kind]);
}

function withoutLines({ fixtures, options }: Defined): string {
  return JSON.stringify([...fixtures, ...options].map((definition) => ({ ...definition, line: 0 })));
}
