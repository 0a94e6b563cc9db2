// Options' values as the editor holds them, and what they mean for a run. It imports nothing of the editor.
import type { FerryConfig, OptionValue } from "../../project/configSchema";
import type { Option } from "../../protocol/events";
import type { RunRequest } from "../../run/updates";

/** One option's value. `action` is the option's, which decides how pytest is told. */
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
  return !["ini", "count"].includes(option.action) && controlOf(option) !== "flag";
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

/** Of two settings of one option, the later counts. */
export function requestOf(settings: Setting[]): Required<Pick<RunRequest, "args" | "options" | "secrets">> {
  const args: string[] = [];
  const options: Record<string, OptionValue> = {};
  const secrets: Record<string, OptionValue> = {};
  for (const { name, action, value, secret } of new Map(settings.map((one) => [one.name, one])).values()) {
    if (action === "ini") args.push("-o", `${name}=${[value].flat().join("\n")}`);
    else if (action === "count") args.push(...Array.from({ length: Number(value) }, () => name));
    else (secret ? secrets : options)[name] = value;
  }
  return { args, options, secrets };
}
