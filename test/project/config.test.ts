import { readFileSync } from "node:fs";
import path from "node:path";
import { afterEach, describe, expect, test, vi } from "vitest";
import { expandEnv, readConfig } from "../../src/project/config";
import { parseConfig } from "../../src/project/configParse";
import { addTarget } from "../../src/project/configEdit";
import { makeProject } from "../support/project";

const parse = (text: string | Buffer) => parseConfig(".", Buffer.from(text));
const utf16 = (text: string) => Buffer.from(`\uFEFF${text}`, "utf16le");
afterEach(() => vi.unstubAllEnvs());

test("values stay as they were typed", () => {
  const text = "profiles:\n  a:\n    options: { --ip: 192.0.2.7, --v: 3.10, --on }\n    env: { A: True, B: 007 }\n";
  expect(parse(text).profiles?.a).toEqual({
    options: { "--ip": "192.0.2.7", "--v": "3.10", "--on": true },
    env: { A: "True", B: "007" },
  });
});

test("${env:NAME} needs no quotes inside brackets, and its value is not read again", () => {
  vi.stubEnv("LAB", "$& ${env:HOME}");
  const config = parse("pytest: { args: [--lab=${env:LAB}, x] }");
  expect(expandEnv(config.pytest?.args, "pytest.args")).toEqual(["--lab=$& ${env:HOME}", "x"]);
});

test("a BOM, UTF-16 and CRLF change nothing", () => {
  const text = "bundle:\r\n  include: [données]\r\n";
  for (const saved of [`\uFEFF${text}`, utf16(text)]) expect(parse(saved).bundle?.include).toEqual(["données"]);
  expect(() => parse(Buffer.from(text, "latin1"))).toThrow(/line 2: .*Save the file as UTF-8/);
});

test.each([
  ["target:\n  a: {}", 'line 1: unknown key "target". Did you mean "targets"?'],
  ["targets:\n  a:\n    type: ssh\n    hots: b", 'line 4: unknown key "hots" in targets.a. Did you mean "host"?'],
  ["targets:\n  a:\n    type: ssh", "line 2: targets.a.host is missing"],
  ["targets:\n  a:\n    type: shh", 'line 3: targets.a.type: unknown type "shh". Did you mean "ssh"?'],
  ["pytest:\n  args: { a: b }", "line 2: pytest.args must be a list"],
  ["profiles:\n  a:\n    options:\n      i=p: 1", "write an option such as --device-ip, or an ini key"],
  ["bundle: {}\nbundle: {}", 'line 2: "bundle" is already set on line 1'],
  ["bundle:\n\tinclude: []", /line 2: not valid YAML.*Indent with spaces/],
  ["bundle:\n  include: [a\n", "line 2: not valid YAML"],
  ["bundle:\n  exclude:\n    - *.csv", /line 3: .*put it in quotes/],
  ["version: 2\nnew: 1", /line 1: version: .*update Ferry/],
  ["- a", "line 1: the file must be keys and values"],
])("%j is refused with its line and key", (text, message) => {
  expect(() => parse(text)).toThrow(message);
});

test("ferry.yml is not passed over in silence", async () => {
  await expect(readConfig(makeProject({ "ferry.yml": "" }))).rejects.toThrow("Rename it");
});

describe("adding a target", () => {
  async function edit(before: Buffer): Promise<Buffer> {
    const root = makeProject({ "ferry.yaml": before });
    await addTarget(root, "gpu", { type: "ssh", host: "gpu01" });
    return readFileSync(path.join(root, "ferry.yaml"));
  }
  const gpu = "  gpu:\n    type: ssh\n    host: gpu01\n";

  test.each([
    ["# ours", `# ours\ntargets:\n${gpu}`],
    ["targets: # none yet\nbundle: {}\n", `targets: # none yet\n${gpu}bundle: {}\n`],
    [
      "targets:\n  a:   { type: local } # mine\n\n# files\nbundle: {}\n",
      `targets:\n  a:   { type: local } # mine\n${gpu}\n# files\nbundle: {}\n`,
    ],
    ["targets: {} # none\n", "targets: { gpu: { type: ssh, host: gpu01 } } # none\n"],
  ])("keeps the comments and layout of %j", async (before, after) => {
    expect((await edit(Buffer.from(before))).toString()).toBe(after);
  });

  test("keeps the encoding and line ends", async () => {
    expect(await edit(utf16("# é\r\n"))).toEqual(utf16(`# é\ntargets:\n${gpu}`.replaceAll("\n", "\r\n")));
  });

  test("refuses a name that is taken", async () => {
    await expect(edit(Buffer.from("targets: { gpu: { type: local } }"))).rejects.toThrow("Choose another name");
  });
});
