import { describe, expect, test } from "vitest";
import { withWslExec } from "../../src/targets/command/launch";
import { cases, checkCase } from "../support/cases";
import { ferry } from "../support/cli";
import { container, noNamespaces } from "../support/container";
import { outcomes, type RunJson } from "../support/json";
import { makeProject, writeFiles } from "../support/project";
import { pythons } from "../support/python";

const python = pythons.newest;
const config = (box: object) => ({ "ferry.yaml": JSON.stringify({ targets: { box: { install: "none", ...box } } }) });

function run(box: object, body = "pass") {
  const root = makeProject();
  const source = `import os\nWORKSPACE = ${JSON.stringify(root)}\ndef test_a():\n    ${body}\n`;
  writeFiles(root, { ...config({ type: "command", ...box }), "test_a.py": source });
  return ferry<RunJson>(root, ["run", "--target", "box", "--json"]);
}

describe.skipIf(noNamespaces)("a command target in a mount namespace", () => {
  const { command, dir } = container();
  const noShell = container("mount --bind /dev/null /bin/sh").command;
  const setup = [`export WORD='a "b" $c \\ !'`];
  const seesSetup = `assert os.environ["WORD"] == 'a "b" $c \\\\ !'`;
  const shellAgain = ["sh", "-c", 'eval "$*"', "sh"];

  test.each([
    [
      "cannot see the workspace",
      { command, python, env: { A: 1 } },
      'assert os.environ["A"] and not os.path.exists(WORKSPACE)',
    ],
    ["needs no shell there", { command: noShell, python }, 'assert not os.access("/bin/sh", os.X_OK)'],
    ["may end in Python", { command: [...command, python, "-u"] }, "pass"],
    [
      "may pass its words through shells",
      { command: [...command, ...shellAgain, "sh", "-c", `'eval "$*"'`, "sh"], python, setup },
      seesSetup,
    ],
    ["may take its command as one word", { command: [...command, "sh", "-c"], python, setup }, seesSetup],
  ])("%s", async (_, box, body) => {
    const { json, stderr } = await run({ dir, ...box }, body);
    expect(outcomes(json), stderr).toEqual({ "test_a.py::test_a": "passed" });
  });

  test.each(cases.filter(({ name }) => ["crash-os-exit", "symlinked-tests-and-data"].includes(name)))(
    "agrees with pytest on $name",
    (sample) => checkCase(sample, { python, target: "box", files: config({ ...container(), python }), steps: ["run"] }),
  );

  const onTerminal = [python, "-c", "import pty, sys; pty.spawn(sys.argv[1:])"];
  test.each([
    ["a missing program", { command: ["no-such-tool", "exec"] }, 3, 'There is no "no-such-tool" on the PATH'],
    ["a missing -i", { command: ["sh", "-c", '"$@" </dev/null', "sh"] }, 2, "Add -i"],
    ["a terminal", { command: onTerminal }, 2, "remove -t"],
    ["no Python", { command: [...command, "env", "PATH=/nowhere"] }, 3, "no python3 or python on the PATH"],
    ["no Python and no shell", { command: noShell, python: "/nowhere" }, 3, 'no Python at "/nowhere"'],
    ["setup without a shell", { command: noShell, setup }, 3, '"setup" needs /bin/sh'],
    [
      "the command's own failure",
      { command: ["sh", "-c", "echo no such pod >&2; exit 1"] },
      3,
      "(status 1): no such pod",
    ],
  ])("names %s", async (_, box, expected, message) => {
    const { status, stderr } = await run({ dir, ...box });
    expect(stderr).toContain(message);
    expect(status).toBe(expected);
  });
});

test.each([
  ["", "--exec"],
  ["-d Ubuntu --", "-d Ubuntu --exec"],
  ["~ -u me conda run", "~ -u me --exec conda run"],
  ["-d Ubuntu -e", "-d Ubuntu -e"],
])("wsl %s starts no shell of its own", (given, expected) => {
  expect(withWslExec(given.split(" ").filter(Boolean)).join(" ")).toBe(expected);
});
