// Options' values as the editor holds them, and what they mean for a run. It imports nothing of the editor.
import type { FerryConfig, OptionValue } from "../../project/configSchema";
import type { Option } from "../../protocol/events";
import type { RunRequest } from "../../run/updates";

/** One option's value. `action` is the option's, kept to show a value whose option is gone. */
export interface Setting {
  name: string;
  action: string;
  value: OptionValue;
  secret: boolean;
  /** Absent when it holds for every target. */
  target?: string;
}

export type Control = "flag" | "choice" | "number" | "list" | "text";

const flagActions = ["store_true", "store_false", "store_const", "append_const", "BooleanOptionalAction"];

export function controlOf({ action, type, choices, nargs }: Option): Control {
  if (flagActions.includes(action) || (nargs === 0 && action !== "count") || (action === "ini" && type === "bool"))
    return "flag";
  const takesMany = nargs === "*" || nargs === "+" || Number(nargs) > 1;
  if (takesMany || action === "append" || action === "extend" || type === "linelist") return "list";
  if (choices?.length) return "choice";
  return action === "count" || type === "int" || type === "float" ? "number" : "text";
}

/** What is wrong with typed text, if anything. Numbers stay text, since Python's have no limit. */
export function complaint({ action, type }: Option, text: string): string | undefined {
  if (action === "count") return /^\d{1,2}$/.test(text.trim()) ? undefined : "Give a count from 0 to 99.";
  if (type === "int") return /^[+-]?\d+(_\d+)*$/.test(text.trim()) ? undefined : "Give a whole number.";
  if (type !== "float") return undefined;
  return /^[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf)$/i.test(text.trim()) ? undefined : "Give a number, such as 2.5.";
}

export function canBeSecret(option: Option): boolean {
  return option.action !== "count" && controlOf(option) !== "flag";
}

export function looksSecret(option: Option): boolean {
  const name = /(token|passw(or)?d|passphrase|secret|(api|access|secret|private)[-_]?key)$/i;
  return canBeSecret(option) && controlOf(option) === "text" && name.test(option.name);
}

/** The stored settings that a run takes. One for every target gives way to the profile's and the target's own. */
export function inEffect(stored: Setting[], config: FerryConfig, target: string, profileName?: string): Setting[] {
  const profile = profileName === undefined ? undefined : config.profiles?.[profileName];
  const own = stored.filter((setting) => setting.target === target);
  const taken = new Set([
    ...own.map(({ name }) => name),
    ...Object.keys({ ...profile?.options, ...config.targets?.[target]?.options }),
    ...(profile?.args ?? []).map((arg) => arg.replace(/=.*/s, "")),
  ]);
  return [...stored.filter((setting) => setting.target === undefined && !taken.has(setting.name)), ...own];
}

export function valuesOf(settings: Pick<Setting, "name" | "value">[]): Record<string, OptionValue> {
  return Object.fromEntries(settings.map(({ name, value }) => [name, value]));
}

/** A value for every target is passed over where its option is unknown; the others are meant for this very run. */
export function requestOf(stored: Setting[], once: Setting[]): Pick<RunRequest, "stored" | "options" | "secrets"> {
  return {
    stored: valuesOf(stored.filter(({ secret }) => !secret)),
    secrets: valuesOf([...stored, ...once].filter(({ secret }) => secret)),
    options: valuesOf([...stored.filter(({ target }) => target !== undefined), ...once]),
  };
}
