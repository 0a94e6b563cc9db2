/** A control sequence, an operating system command that ends on its line, or a choice of character set. */
// eslint-disable-next-line no-control-regex -- each starts with ESC
const sequence = /\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b\n]*(?:\x07|\x1b\\)|[()][0-B])/g;

/** Node's own `stripVTControlCharacters` can take all from a colour to a bell. */
export function withoutEscapes(text: string): string {
  return text.replace(sequence, "");
}

/** Text from tests and targets must not drive a terminal. */
export function printable(text: string): string {
  return withoutEscapes(text).replace(/[^\P{Cc}\n\t]/gu, "");
}
