import Ajv from "ajv";
import { expect, test } from "vitest";
import { TextDocument } from "vscode-languageserver-textdocument";
import { parse } from "yaml";
import { configJsonSchema } from "../../src/project/configJsonSchema";
import { configCompletion, configDiagnostics, configHover } from "../../src/server/config";

function open(marked: string) {
  const document = TextDocument.create("file:///ferry.yaml", "yaml", 1, marked.replace("|", ""));
  return [document, document.positionAt(marked.indexOf("|"))] as const;
}

test.each([
  ["|", "targets", "host"],
  ["pytest: {}\r\nta|\r\nversion: 1", "targets", "pytest"],
  ["targets:\n  a:\n    |\n    type: ssh\n", "sshConfig", "cluster"],
  ["targets:\n  a: { type: databricks, cl| }", "cluster", "sshConfig"],
  ["targets:\n  a: { type: ssh, |", "host", "type"],
  ["targets:\n  a:\n    type: |", "ssh", "host"],
  ["targets:\n  a: { type: ssh, install: n| }", "none", "ssh"],
  ["profiles:\n  a:\n    bundle:\n      mode: |\n", "wheel", "auto"],
])("completes %j", (text, offered, withheld) => {
  const labels = configCompletion(...open(text)).map(({ label }) => label);
  expect(labels).toContain(offered);
  expect(labels).not.toContain(withheld);
});

test("completes the project's options under options, and not under env", () => {
  const labels = (text: string) =>
    configCompletion(...open(text), [{ name: "--ip", help: "" }]).map(({ label }) => label);
  expect(labels("profiles:\n  a:\n    options:\n      --|")).toEqual(["--ip"]);
  expect(labels("profiles: { a: { env: { | } } }")).toEqual([]);
});

test("hover describes a key by its target's type", () => {
  expect(JSON.stringify(configHover(...open("targets: { a: { type: ssh, ho|st: b } }")))).toContain("SSH config");
  expect(configHover(...open("pytest: { no|pe: 1 }"))).toBeNull();
});

test("every problem is on its own key or value", () => {
  const problems = (text: string) => {
    const [document] = open(text);
    return configDiagnostics(document).map(({ range, message }) => `${document.getText(range)} > ${message}`);
  };
  expect(problems("bundle: { exclude: [😀], mode: zip }\r\npytst: {}\r\ntargts: {}\r\n")).toEqual([
    'pytst > unknown key "pytst". Did you mean "pytest"?',
    'targts > unknown key "targts". Did you mean "targets"?',
    'zip > bundle.mode: write "source" or "wheel".',
  ]);
  expect(problems("pytest:\n  args: [a")).toEqual([expect.stringContaining("args: [a > not valid YAML")]);
});

test.each([
  ["", true],
  ["version:\npytest:\nprofiles:\n  a:\n  b: { env: { A: , B: 1 }, options: { --x: , --y: [1] } }", true],
  ["x-a: &a { type: ssh, host: 10 }\ntargets: { a: { <<: *a, python: 3.10, install: none, setup: a } }", true],
  ["bundle: { maxSize: 2 GB, mode: }\ntargets: { a: { type: databricks, timeout: 5 } }", true],
  ["targts: {}", false],
  ["bundle: { mode: zip }", false],
  ["targets: { a: { type: ssh } }", false],
  ["targets: { a: { type: local, host: b } }", false],
])("the JSON schema and Ferry agree on %j", (text, valid) => {
  expect(configDiagnostics(open(text)[0]).length === 0).toBe(valid);
  expect(new Ajv({ strict: false }).validate(configJsonSchema(), parse(text, { merge: true }))).toBe(valid);
});
