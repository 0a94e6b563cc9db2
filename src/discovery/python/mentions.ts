// Names of fixtures and options that stand in strings and attributes. Found by scanning, since bodies are not parsed.
import type { Position } from "./expression";

/** Its position is that of the name, inside any quotes. */
export interface Mention extends Position {
  kind: "usefixtures" | "getfixturevalue" | "option" | "ini";
  name: string;
}

const kinds: Partial<Record<string, Mention["kind"]>> = {
  usefixtures: "usefixtures",
  getfixturevalue: "getfixturevalue",
  getoption: "option",
  getvalue: "option",
  getini: "ini",
};
export const strings = String.raw`"""[^]*?"""|'''[^]*?'''|"(?:\\.|[^"\\\n])*"?|'(?:\\.|[^'\\\n])*'?`;
const tokens = new RegExp(
  String.raw`#.*|${strings}|\b(${Object.keys(kinds).join("|")})\s*\(|\.option\.(\p{ID_Continue}+)|[()[\]{},\n]`,
  "gu",
);

export function readMentions(source: string): Mention[] {
  if (!/usefixtures|getfixturevalue|get(option|ini)|config\.getvalue|\.option\./.test(source)) return [];
  const text = source.replace(/^\uFEFF/, "").replace(/\r\n?/g, "\n");
  const mentions: Mention[] = [];
  let [line, lineStart] = [1, 0];
  let open: Mention["kind"] | undefined;
  for (const { 0: token, 1: callee, 2: attribute, index } of text.matchAll(tokens)) {
    const column = index - lineStart;
    if (callee) open = kinds[callee];
    else if (attribute) mentions.push({ kind: "option", name: attribute, line, column: column + ".option.".length });
    else if (/^["']/.test(token)) {
      const name = token.slice(1).replace(/["']$/, "");
      if (open && !/["'{\\]/.test(name)) mentions.push({ kind: open, name, line, column: column + 1 });
    } else if (/^[()[\]{}]/.test(token) || (token === "," && open !== "usefixtures")) open = undefined;
    for (let at = token.indexOf("\n"); at >= 0; at = token.indexOf("\n", at + 1)) {
      [line, lineStart] = [line + 1, index + at + 1];
    }
  }
  return mentions;
}
