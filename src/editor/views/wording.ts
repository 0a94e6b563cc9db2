// Fixtures and options in words. All of it is shown as plain text.
import type { Fixture, Option } from "../../protocol/events";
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
    brief: join([scope, autouse && "autouse", firstLine(doc)], " · "),
    full: join([name, doc.trim(), join([...facts, placeOf(fixture)], "\n")], "\n\n"),
  };
}

export function describeOption(option: Option): Wording {
  const { name, aliases, help, required } = option;
  const fallback = option.default === null ? undefined : show(option.default);
  const choices = option.choices?.map(show).join(" | ");
  const facts = [required && "Required", fallback && `Default: ${fallback}`, choices && `Choices: ${choices}`];
  return {
    brief: join([required && "required", fallback && `= ${fallback}`, choices, firstLine(help)], " · "),
    full: join([[...new Set([name, ...aliases])].join(", "), help, join([...facts, placeOf(option)], "\n")], "\n\n"),
  };
}

function show(value: unknown): string {
  if (typeof value === "boolean") return value ? "True" : "False";
  return typeof value === "string" && value !== "" ? value : JSON.stringify(value);
}

function placeOf({ file, line }: Fixture | Option): string | undefined {
  return line === undefined ? file : `${file ?? ""}:${line}`;
}

function join(parts: (string | false | undefined)[], separator: string): string {
  return parts.filter(Boolean).join(separator);
}
