import { readFileSync } from "node:fs";
import { loadWASM, OnigScanner, OnigString } from "vscode-oniguruma";
import { INITIAL, parseRawGrammar, Registry } from "vscode-textmate";
import { expect, test } from "vitest";

const injection = "databricks-notebook.injection";
/** As much of the editor's own grammars as meets the injection. */
const hosts: Record<string, object[]> = {
  "source.python": [
    { match: "#.*", name: "comment" },
    { begin: '"""', end: '"""', name: "string" },
  ],
  "source.sql": [
    { match: "select", name: "keyword" },
    { begin: "'", end: "'", name: "string" },
  ],
  "text.html.markdown": [{ match: "(^|\\G)# .*", name: "markup" }],
};

test("a source notebook has separators, and SQL and Markdown that end with their cell", async () => {
  await loadWASM(readFileSync("node_modules/vscode-oniguruma/release/onig.wasm"));
  const file = "syntaxes/databricks-notebook.tmLanguage.json";
  const textOf = (scopeName: string): string =>
    scopeName === injection ? readFileSync(file, "utf8") : JSON.stringify({ scopeName, patterns: hosts[scopeName] });
  const grammar = await new Registry({
    onigLib: Promise.resolve({
      createOnigScanner: (patterns) => new OnigScanner(patterns),
      createOnigString: (text) => new OnigString(text),
    }),
    loadGrammar: (scope) => Promise.resolve(parseRawGrammar(textOf(scope), file)),
    getInjections: (scope) => (scope === "source.python" ? [injection] : []),
  }).loadGrammar("source.python");
  const lines = [
    ["# MAGIC %sql select", "comment<# MAGIC> keyword<%sql> keyword<select>"],
    ["# MAGIC", "comment<# MAGIC>"],
    ["# MAGIC select '", "comment<# MAGIC> keyword<select> string<'>"],
    ["# COMMAND ----------", "markup<# COMMAND ---------->"],
    ["# DBTITLE 1,Totals", "comment<# DBTITLE 1,> markup<Totals>"],
    ["# MAGIC %md # One", "comment<# MAGIC> keyword<%md> markup<# One>"],
    ["# MAGIC # Two", "comment<# MAGIC> markup<# Two>"],
    ["# select", "comment<# select>"],
    ['# MAGIC %run "./a b"', 'comment<# MAGIC> keyword<%run> string<"./a b">'],
    ["# MAGIC %pip install a", "comment<# MAGIC> keyword<%pip> comment<install a>"],
    ['"""', 'string<""">'],
    ["# COMMAND ----------", "string<# COMMAND ---------->"],
  ] as const;
  let state = INITIAL;
  for (const [line, expected] of lines) {
    const result = grammar?.tokenizeLine(line, state);
    state = result?.ruleStack ?? INITIAL;
    const drawn = result?.tokens
      .map(
        ({ scopes, startIndex, endIndex }) =>
          `${scopes.at(-1)?.split(".")[0] ?? ""}<${line.slice(startIndex, endIndex).trim()}>`,
      )
      .filter((token) => !/^(meta|source)|<>$/.test(token));
    expect(drawn?.join(" ")).toBe(expected);
  }
});
