// The rows of the Fixtures & Options view, as data.
import type { Fixture } from "../../protocol/events";
import type { FixturePlace, FixtureUsage } from "../../server/messages";
import type { Folder } from "../folder";
import type { Current } from "../options/current";

export interface OptionRow {
  kind: "option";
  folder: Folder;
  current: Current;
}

export type Row =
  | OptionRow
  | { kind: "group"; label: string; note?: string; open: boolean; rows: Row[] }
  | { kind: "fixture"; folder: Folder; fixture: Fixture }
  | { kind: "link"; folder: Folder; place: FixturePlace; icon: string; note?: string };

/** An autouse fixture may have tens of thousands. */
const maxTests = 200;
const collator = new Intl.Collator();

function group(label: string, rows: Row[], open = true, size = rows.length): Row[] {
  return rows.length > 0 ? [{ kind: "group", label, note: String(size), open, rows }] : [];
}

export function rowsOfFolder(folder: Folder, values: Current[]): Row[] {
  const sorted = values.toSorted((a, b) => byName(a.option, b.option));
  const options = (wanted: (current: Current) => boolean): Row[] =>
    sorted.filter(wanted).map((current) => ({ kind: "option", folder, current }));
  // A plugin's option that has a value changes every run, so it stands with the project's own.
  const tucked = ({ option, value }: Current): boolean =>
    option.file === undefined && option.plugin !== undefined && value === undefined;
  const plugins = [...new Set(values.filter(tucked).flatMap(({ option }) => option.plugin ?? []))].sort();
  const byPlugin = plugins.flatMap((plugin) =>
    group(
      plugin,
      options((current) => tucked(current) && current.option.plugin === plugin),
      false,
    ),
  );
  const fixtures = folder.definitions.fixtures().sort(byName);
  return [
    ...group(
      "Options",
      options((current) => !tucked(current) && current.option.action !== "ini"),
    ),
    ...group(
      "Ini keys",
      options((current) => !tucked(current) && current.option.action === "ini"),
    ),
    ...group(
      "Fixtures",
      fixtures.map((fixture) => ({ kind: "fixture", folder, fixture })),
    ),
    ...group("Plugin options", byPlugin, false, values.filter(tucked).length),
  ];
}

export function rowsOfUsage(folder: Folder, { needs, fixtures, tests }: FixtureUsage): Row[] {
  const link = (place: FixturePlace): Row => ({ kind: "link", folder, place, icon: "symbol-method", note: place.file });
  const users = fixtures.map(link);
  for (const place of tests.slice(0, maxTests)) {
    users.push({
      kind: "link",
      folder,
      place,
      icon: "beaker",
      note: place.file + (place.direct ? "" : " · indirectly"),
    });
  }
  const more = tests.length - maxTests;
  if (more > 0) users.push({ kind: "link", folder, place: { name: `and ${more} more` }, icon: "ellipsis" });
  if (users.length === 0) users.push({ kind: "link", folder, place: { name: "No known test" }, icon: "circle-slash" });
  return [...group("Needs", needs.map(link)), ...group("Used by", users, true, fixtures.length + tests.length)];
}

/** Those of conftests come first: they are the ones that many tests share. */
function byName(a: FixturePlace, b: FixturePlace): number {
  const rank = ({ file }: FixturePlace): number => (file?.endsWith("conftest.py") ? 0 : 1);
  return rank(a) - rank(b) || collator.compare(a.name, b.name);
}
