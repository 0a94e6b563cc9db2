import { styleText } from "node:util";
import { printable } from "../protocol/printable";

type Style = Parameters<typeof styleText>[0];

/** A name for a list that has one a line. With a control character in it, it becomes a JSON string. */
export function oneLine(name: string): string {
  if (!/\p{Cc}/u.test(name)) return name;
  return JSON.stringify(name).replace(/\p{Cc}/gu, (control) => `\\u00${control.charCodeAt(0).toString(16)}`);
}

export function paint(style: Style, text: string): string {
  return process.stdout.isTTY && process.stdout.hasColors() ? styleText(style, text) : text;
}

export function print(text: string): void {
  process.stdout.write(`${text}\n`);
}

/** A line for the person, on stderr, so that stdout holds only the answer. */
export function say(text: string): void {
  process.stderr.write(`${printable(text)}\n`);
}

/** One line on stderr that is written over. Where stderr is a log, each phase gets a line and counts are sparse. */
export class ProgressLine {
  private shownAt = 0;
  private open = false;

  constructor(private readonly label: string) {}

  phase(text: string): void {
    // ssh may be about to ask for a password, on a line of its own.
    this.write(text, text === "connecting");
    this.shownAt = process.stderr.isTTY ? 0 : Date.now();
  }

  tick(text: () => string): void {
    if (Date.now() - this.shownAt < (process.stderr.isTTY ? 80 : 10_000)) return;
    this.write(text(), false);
    this.shownAt = Date.now();
  }

  clear(): void {
    if (this.open) process.stderr.write("\r\x1b[K");
    this.open = false;
  }

  private write(text: string, ends: boolean): void {
    this.clear();
    const line = printable(`${this.label}: ${text}`);
    this.open = process.stderr.isTTY && !ends;
    process.stderr.write(this.open ? line.slice(0, (process.stderr.columns || 80) - 1) : `${line}\n`);
  }
}
