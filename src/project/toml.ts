import { parse, TomlError } from "smol-toml";

const maxDepth = 100;

/** Throws a `TomlError`. Only the first line of its message is free of the file's text, secrets included. */
export function parseToml(text: string): Record<string, unknown> {
  try {
    return parse(text, { maxDepth });
  } catch (error) {
    if (error instanceof TomlError && /^.*excessively nested/.test(error.message)) {
      error.message = `it is nested over ${maxDepth} levels deep`;
    }
    throw error;
  }
}
