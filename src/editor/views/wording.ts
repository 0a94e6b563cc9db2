// Fixtures and options in words. All of it is shown as plain text.
import type { Fixture, Option } from "../../protocol/events";
import type { Current } from "../options/current";
import { controlOf } from "../options/setting";
import { firstLine } from "../plainText";

export interface Wording {
  /** Beside the name. */
  brief: string;
  /** In the hover. */
  full: string;
}

export function describeFixture(fixture: Fixture): Wording {
  const { name, scope, autouse, doc, needs } = fixture;
  const facts = [`Scope: ${scope}`, autouse && "Used automatically", needs.length > 0 && `Needs: ${needs.join(", ")}`];
  return {
    brief: join([scope, autouse && "autouse", withoutTicks(firstLine(doc))], " · "),
    full: join([name, withoutTicks(doc.trim()), join([...facts, placeOf(fixture)], "\n")], "\n\n"),
  };
}

export const mask = "••••••";

export function describeOption({ option, value, secret, target, stored }: Current): Wording {
  const { name, aliases, help, required, plugin } = option;
  const show = (shown: unknown): string => (secret ? mask : showValue(shown));
  const fallback = option.default === null ? undefined : show(option.default);
  const given = value === undefined ? undefined : show(value);
  const source = target === undefined ? undefined : `on ${target}${stored ? "" : ", from ferry.yaml"}`;
  const now = given === undefined ? fallback && `default ${fallback}` : `= ${given}`;
  const choices = option.choices?.map(showValue).join(" | ");
  const facts = [
    given && `Value: ${given} ${source ?? "on every target"}`,
    required && "Required",
    fallback && `Default: ${fallback}`,
    choices && `Choices: ${choices}`,
    placeOf(option) ?? plugin,
  ];
  return {
    brief: join(
      [required && !given && "required", controlOf(option) !== "flag" && now, source, withoutTicks(firstLine(help))],
      " · ",
    ),
    full: join([[...new Set([name, ...aliases])].join(", "), withoutTicks(help), join(facts, "\n")], "\n\n"),
  };
}

export function showValue(value: unknown): string {
  if (typeof value === "boolean") return value ? "True" : "False";
  return typeof value === "string" && value !== "" ? value : JSON.stringify(value);
}

/** Docstrings mark code as Markdown or reStructuredText does, such as :class:`~io.TextIO`. */
function withoutTicks(text: string): string {
  return text.replace(/(?:(?::\w+){1,2}:)?(`{1,2})(?:~(?=\w))?([^`\n]+)\1/g, "$2");
}

function placeOf({ file, line }: Fixture | Option): string | undefined {
  return line === undefined ? file : `${file ?? ""}:${line}`;
}

function join(parts: (string | false | undefined)[], separator: string): string {
  return parts.filter(Boolean).join(separator);
}
