import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import oniguruma from "vscode-oniguruma";
import textmate from "vscode-textmate";
import { expect, test } from "vitest";

const file = new URL("../../syntaxes/ferry-log.tmLanguage.json", import.meta.url);
await oniguruma.loadWASM(readFileSync(createRequire(import.meta.url).resolve("vscode-oniguruma/release/onig.wasm")));
const grammar = await new textmate.Registry({
  onigLib: Promise.resolve(oniguruma),
  loadGrammar: async () => textmate.parseRawGrammar(readFileSync(file, "utf8"), file.pathname),
}).loadGrammar("text.ferry-log");

function coloured(line: string) {
  const tokens = grammar!.tokenizeLine(line, textmate.INITIAL).tokens.filter(({ scopes }) => scopes.length > 1);
  return Object.fromEntries(tokens.map((token) => [line.slice(token.startIndex, token.endIndex), token.scopes.at(-1)]));
}

test("colours a run's summary", () => {
  expect(coloured("09:41:07 [info] 12 passed, 1 not run, 2 xfailed on gpu in 1.5 s")).toEqual({
    "09:41:07": "comment.other.time.ferry-log",
    "[info]": "token.info-token.ferry-log",
    "12 passed": "markup.inserted.passed.ferry-log",
    "1 not run": "markup.deleted.failed.ferry-log",
    "2 xfailed": "markup.changed.skipped.ferry-log",
    "1.5 s": "constant.numeric.ferry-log",
  });
});

test("colours paths and exceptions, and a level only where a line begins", () => {
  expect(coloured("    tests/test_a.py:3 raised ImportError [error]")).toEqual({
    "tests/test_a.py:3": "string.unquoted.path.ferry-log",
    ImportError: "entity.name.type.exception.ferry-log",
  });
  expect(coloured("09:41:07 [error] no route")["[error]"]).toBe("token.error-token.ferry-log");
});
