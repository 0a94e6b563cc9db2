// The editor gives meaning to some text in labels and notifications. A zero-width space takes it away unseen.
import { printable } from "../protocol/printable";

/** Text for a place that would draw `$(name)` as an icon or `[text](address)` as a link. */
export function plain(text: string): string {
  return printable(text).replace(/([$\]])\(/g, "$1\u200b(");
}

// eslint-disable-next-line no-control-regex -- a colour starts with ESC
const colour = /(\x1b\[[\d;:]*m|\r)/;

/** For the terminal of a test run. Colours stay; what would move the cursor, erase, or set a link or the clipboard goes. */
export function terminalText(text: string): string {
  const pieces = text.split(colour).map((piece, index) => (index % 2 ? piece : printable(piece)));
  return pieces.join("").replace(/\r?\n/g, "\r\n");
}

export function firstLine(text: string): string {
  return text.trimStart().split(/\r?\n/, 1)[0] ?? "";
}

export function shorten(text: string, longest: number): string {
  // Half of a surrogate pair would be drawn as a broken character.
  return text.length > longest ? `${text.slice(0, longest - 1).replace(/[\ud800-\udbff]$/, "")}…` : text;
}
