// What each option's value is on one target. It imports nothing of the editor.
import type { FerryConfig, OptionValue } from "../../project/configSchema";
import type { Option } from "../../protocol/events";
import { inEffect, type Setting } from "./setting";

export interface Current {
  option: Option;
  /** Absent when the option has its default. */
  value?: OptionValue;
  secret: boolean;
  /** Set when the value is this target's own. */
  target?: string;
  /** Whether the editor holds the value, rather than ferry.yaml. */
  stored: boolean;
}

/** An option that is declared in several places has one value. A value whose option is gone stays in sight. */
export function currentValues(
  options: Option[],
  stored: Setting[],
  config: FerryConfig,
  target: string,
  isSecret: (option: Option) => boolean,
): Current[] {
  const settings = new Map(inEffect(stored, config, target).map((setting) => [setting.name, setting]));
  const known = new Set(options.map(({ name }) => name));
  const orphans = [...settings.values()].filter(({ name }) => !known.has(name));
  return [...options, ...orphans.map(undeclared)].map((option) => {
    const setting = settings.get(option.name);
    // ferry.yaml may have named it a secret since its value was stored.
    const secret = setting?.secret === true || isSecret(option);
    if (setting) return { option, value: setting.value, secret, target: setting.target, stored: true };
    const value = config.targets?.[target]?.options?.[option.name];
    return { option, value, secret, target: value === undefined ? undefined : target, stored: false };
  });
}

function undeclared({ name, action }: Setting): Option {
  const help = "Ferry has not found this option's declaration. Reset it if it is gone.";
  return { name, action, help, aliases: [], dest: name, default: null, choices: null, required: false };
}

/** A flag is ticked when pytest is given it; an ini key, when it is true. */
export function isTicked({ option, value }: Current): boolean {
  return (value ?? (option.action === "ini" && option.default)) === true;
}
