// Reads a user's file as text, within a limit.
import { readFileSync, statSync } from "node:fs";
import { type Decoded, decodeText, mixedEncodings } from "./text";

const maxTextMegabytes = 20;

/** Python's coding line, which pip honours in requirements files too. */
const coding = /^(?:[ \t\f]*(?:#.*)?\r?\n)??[ \t\f]*#.*?coding[:=][ \t]*([-\w.]+)/;

/** Its own errors can follow "Cannot read FILE: ". */
export function readDecoded(file: string, maxMegabytes = maxTextMegabytes): Decoded {
  if (statSync(file).size > maxMegabytes * 2 ** 20) throw new Error(`it is larger than ${maxMegabytes} MB`);
  const bytes = readFileSync(file);
  const mayDeclare = /\.(py|txt|in)$/.test(file);
  return decodeText(bytes, mayDeclare ? coding.exec(bytes.toString("latin1", 0, 1000))?.[1] : undefined);
}

/** Throws as `readDecoded` does, and for a file that is in two encodings at once. */
export function readTextFile(file: string, maxMegabytes?: number): string {
  const { text } = readDecoded(file, maxMegabytes);
  const problem = mixedEncodings(text);
  if (problem) throw new Error(`line ${problem.line} ${problem.cause}`);
  return text;
}

/** Undefined for whatever is not a readable file within the limit. */
export function textIfAny(file: string): string | undefined {
  try {
    return statSync(file, { throwIfNoEntry: false })?.isFile() ? readDecoded(file).text : undefined;
  } catch {
    return undefined;
  }
}
