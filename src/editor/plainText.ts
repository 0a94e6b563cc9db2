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

/** "1 test", "2 tests". */
export function count(amount: number, noun: string): string {
  return `${amount} ${noun}${amount === 1 ? "" : "s"}`;
}

export function formatDuration(seconds: number): string {
  if (seconds < 0.001) return "<1 ms";
  if (seconds < 0.9995) return `${Math.round(seconds * 1000)} ms`;
  if (seconds < 59.95) return `${seconds.toFixed(1)} s`;
  const whole = Math.round(seconds);
  return `${Math.floor(whole / 60)} min ${whole % 60} s`;
}

export function formatSize(bytes: number): string {
  if (bytes < 1000) return `${bytes} B`;
  return bytes < 999_950 ? `${(bytes / 1000).toFixed(1)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;
}
