import { readFileSync } from "node:fs";
import { loadWASM, OnigScanner, OnigString } from "vscode-oniguruma";
import { INITIAL, parseRawGrammar, Registry } from "vscode-textmate";
import { expect, test } from "vitest";

test("pytest.ini has sections, keys, markers, flags and comments, also on continuation lines", async () => {
  await loadWASM(readFileSync("node_modules/vscode-oniguruma/release/onig.wasm"));
  const file = "syntaxes/pytest-ini.tmLanguage.json";
  const grammar = await new Registry({
    onigLib: Promise.resolve({
      createOnigScanner: (patterns) => new OnigScanner(patterns),
      createOnigString: (text) => new OnigString(text),
    }),
    loadGrammar: () => Promise.resolve(parseRawGrammar(readFileSync(file, "utf8"), file)),
  }).loadGrammar("source.pytest-ini");
  const lines = {
    "[pytest]": "entity<[pytest]>",
    "addopts = -q --tb=short": "keyword<addopts> constant<-q> constant<--tb>",
    "# note": "comment<# note>",
    '  -m "not -x" a-b': 'constant<-m> string<"not -x">',
    "markers = fast": "keyword<markers> entity<fast>",
    "  env(name): see -m": "entity<env> variable<(name)> string<see -m>",
    "  ; off": "comment<; off>",
    "testpaths = -a": "keyword<testpaths>",
    "  b = c": "",
  };
  let state = INITIAL;
  for (const [line, expected] of Object.entries(lines)) {
    const result = grammar?.tokenizeLine(line, state);
    state = result?.ruleStack ?? INITIAL;
    const drawn = result?.tokens
      .map(
        (token) =>
          `${token.scopes.at(-1)?.split(".")[0] ?? ""}<${line.slice(token.startIndex, token.endIndex).trim()}>`,
      )
      .filter((token) => !/^(meta|source|punctuation)/.test(token));
    expect(drawn?.join(" ")).toBe(expected);
  }
});
