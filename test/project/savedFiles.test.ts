// Files as people save them, and files past a limit.
import { readFileSync } from "node:fs";
import path from "node:path";
import iconv from "iconv-lite";
import { describe, expect, test } from "vitest";
import { withoutOutputs } from "../../src/bundle/notebooks";
import { expandListFiles } from "../../src/cli/listFile";
import { splitStatements, tooDeep } from "../../src/discovery/python/statements";
import { readConfig } from "../../src/project/config";
import { addTarget, saveProfile } from "../../src/project/configEdit";
import { parseConfig } from "../../src/project/configParse";
import { readDependencies } from "../../src/project/dependencies";
import { readCells } from "../../src/project/notebook";
import { loadProject } from "../../src/project/project";
import { readPytestConfig } from "../../src/project/pytestConfigFile";
import { decodeText } from "../../src/project/text";
import { explainSsh } from "../../src/targets/ssh/explain";
import { type Files, makeProject } from "../support/project";

const parse = (text: string | Buffer) => parseConfig(".", Buffer.from(text));
const saved = (name: string, content: Files[string]) => path.join(makeProject({ [name]: content }), name);
const appended = (start: string) => Buffer.concat([Buffer.from(start), Buffer.from("x\r\n", "utf16le")]);
const dependenciesOf = async (files: Files) =>
  readDependencies(await loadProject(makeProject(files)), { dir: "", cwd: "", args: [], idPrefix: "" }, "auto");
const forms = ["utf-8", "utf-16le", "utf-16be"].flatMap((encoding) =>
  [true, false].map((addBOM) => ({ encoding, addBOM })),
);

describe.each(forms)("in $encoding with CRLF, BOM: $addBOM", ({ encoding, addBOM }) => {
  const encode = (text: string) => iconv.encode(text.replaceAll("\n", "\r\n"), encoding, { addBOM });

  test("a text may start with any letters", () => {
    for (const start of ["#日本", "тест", "a"]) expect(decodeText(encode(`${start}\n`)).text).toBe(`${start}\r\n`);
  });

  test("an edit adds its entry and changes nothing else", async () => {
    const file = saved("ferry.yaml", encode("#日本\nwarm: false\n"));
    await addTarget(path.dirname(file), "a", { type: "ssh", host: "Łódź" });
    expect(readFileSync(file)).toEqual(encode("#日本\nwarm: false\ntargets:\n  a:\n    type: ssh\n    host: Łódź\n"));
  });
});

test("UTF-16 appended to a file is refused with its line", async () => {
  const cause = /line 2.* NUL characters.*UTF-16/;
  expect(() => parse(appended("warm: true\n"))).toThrow(cause);
  expect(readPytestConfig(saved("pytest.ini", appended("[pytest]\n")))?.problem).toMatch(cause);
  await expect(expandListFiles([`@${saved("ids", appended("a.py\n"))}`])).rejects.toThrow(cause);
  await expect(dependenciesOf({ "requirements.txt": appended("six\n") })).rejects.toThrow(cause);
});

test("a line in a code page leaves the other lines as they are", () => {
  const bytes = Buffer.concat([Buffer.from("да\n"), Buffer.from("é\n", "latin1")]);
  expect(decodeText(bytes)).toMatchObject({ text: "да\né\n", guessedAt: 2 });
});

test("TOML that its code page breaks is refused with that cause", async () => {
  const pyproject = iconv.encode('[project]\ndescription = "表x"\n', "cp932");
  await expect(dependenciesOf({ "pyproject.toml": pyproject })).rejects.toThrow(/line 2: .*legacy encoding/);
});

test("a notebook is read by its coding line, and one in an undeclared code page is not sent as a guess", () => {
  const source = iconv.encode("# Databricks notebook source\n# coding: cp1251\nx = 'да'", "cp1251");
  expect(readCells(saved("a.py", source))?.[0]?.lines.at(-1)).toBe("x = 'да'");
  const json = iconv.encode('{"cells": [{"cell_type": "code", "source": "да"}]}', "cp1251");
  expect(withoutOutputs(saved("a.ipynb", json))).toEqual(json);
});

test("an SSH config that ssh stops at for its BOM is explained", () => {
  const file = saved("config", Buffer.from("\uFEFFHost a\n"));
  const stderr = `${file}: line 1: Bad configuration option: \\357\\273\\277host\n`;
  expect(explainSsh("a", 255, stderr).message).toContain("saved with a byte-order mark");
});

describe("an edit", () => {
  test.each([
    ["a letter that the code page lacks", Buffer.from("# é\n", "latin1"), "legacy encoding"],
    ["bytes that decoding loses", Buffer.from("\xef\xbb\xbf# é\n", "latin1"), "legacy encoding"],
    ["an alias of what it replaces", Buffer.from("profiles:\n  a: &a { args: [-x] }\n  b: *a\n"), "by hand"],
  ])("is refused for %s", async (_, before, cause) => {
    const file = saved("ferry.yaml", before);
    await expect(saveProfile(path.dirname(file), "a", { args: ["Ł"] })).rejects.toThrow(cause);
    expect(readFileSync(file)).toEqual(before);
  });

  test.each(["", "profiles: {}\n", "profiles:\n  z: {}\n"])(
    "keeps any name and value as text, in %j",
    async (before) => {
      const root = makeProject({ "ferry.yaml": before });
      const text = "- 'a' \"b\": $(c) `d` #e\n\x1b[31m*f, {g} <h>";
      await saveProfile(root, "a: #b", { args: [text], options: { "--x": text } });
      expect((await readConfig(root)).profiles?.["a: #b"]).toEqual({ args: [text], options: { "--x": text } });
    },
  );
});

test.each([
  ["pytest: { arg: [] }", "args"],
  ["bundle: { max_size: 1 }", "maxSize"],
  ["dependencies: { extra: [] }", "extras"],
  ["profiles: { a: { option: {} } }", "options"],
  ["profiles: { a: { bundle: { inclde: [] } } }", "include"],
  ["targets: { a: { typ: ssh, host: b } }", "type"],
  ["targets: { a: { type: sandbox, setp: b } }", "setup"],
  ["targets: { a: { type: slurm, partiton: b } }", "partition"],
  ["targets: { a: { type: command, comand: [b] } }", "command"],
  ["targets: { a: { type: bazel, arg: [b] } }", "args"],
  ["targets: { a: { type: databricks, job_cluster: {} } }", "jobCluster"],
])("%s suggests %s", (text, meant) => {
  expect(() => parse(text)).toThrow(`Did you mean "${meant}"?`);
});

describe("past a limit", () => {
  const nested = (depth: number) => "[".repeat(depth) + "]".repeat(depth);

  test("YAML is refused for its depth or its aliases", () => {
    expect(parse(`x-a: ${nested(32)}`)).toEqual({});
    for (const deep of [nested(60_000), "- ".repeat(60_000)])
      expect(() => parse(`x-a:\n  ${deep}`)).toThrow("line 2: it is nested over 32 levels");
    const doubling = Array.from({ length: 14 }, (_, at) => `x-${at + 1}: &a${at + 1} [*a${at}, *a${at}]`);
    expect(() => parse(["x-0: &a0 1", ...doubling].join("\n"))).toThrow("Use fewer aliases");
  });

  test("TOML is refused for its depth", () => {
    expect(readPytestConfig(saved("pyproject.toml", `a = ${nested(200)}`))?.problem).toContain("over 100 levels");
  });

  test("Python is refused where Python itself refuses it", () => {
    const blocks = (depth: number) => Array.from({ length: depth + 1 }, (_, at) => `${" ".repeat(at)}if 1:\n`).join("");
    const lines = [nested(200), nested(201), blocks(99), blocks(100)].map(
      (text) => tooDeep(splitStatements(text))?.line,
    );
    expect(lines).toEqual([undefined, 1, undefined, 101]);
  });

  test("requirements that double their includes at each level are refused", async () => {
    const files: Files = { "requirements.txt": "-r 0.txt", "40.txt": "six" };
    for (let at = 0; at < 40; at++) files[`${at}.txt`] = `-r ${at + 1}.txt\n`.repeat(2);
    await expect(dependenciesOf(files)).rejects.toThrow("over 200 includes");
  });
});
