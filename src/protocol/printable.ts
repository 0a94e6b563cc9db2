/** A control sequence, an operating system command that ends on its line, or a choice of character set. */
// eslint-disable-next-line no-control-regex -- each starts with ESC
const sequence = /\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b\n]*(?:\x07|\x1b\\)|[()][0-B])/g;

/** Text from tests and targets must not drive a terminal. Node's own stripping takes all from a colour to a bell. */
export function printable(text: string): string {
  return text.replace(sequence, "").replace(/[^\P{Cc}\n\t]/gu, "");
}
