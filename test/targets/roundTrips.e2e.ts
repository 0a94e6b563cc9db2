import { chmodSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { loadProject } from "../../src/project/project";
import { everything } from "../../src/protocol/job";
import { RunRecord } from "../../src/run/record";
import { Runner } from "../../src/run/runner";
import { cleanUp } from "../support/cleanup";
import { cliPath } from "../support/cli";
import { makeProject, writeFiles } from "../support/project";
import { pythons } from "../support/python";
import { noSshd, startSshd } from "../support/sshd";

/** Stands where the target's Python would, and notes which way each piece of data goes. */
const relay = (trace: string) => `#!${process.execPath}
const note = (mark) => () => require("node:fs").appendFileSync(${JSON.stringify(trace)}, mark);
const python = require("node:child_process").spawn(${JSON.stringify(pythons.newest)}, process.argv.slice(2));
process.stdin.on("data", note(">")).pipe(python.stdin);
python.stdout.on("data", note("<")).pipe(process.stdout);
python.stderr.pipe(process.stderr);
python.on("close", () => process.stdin.destroy());
`;

test.skipIf(noSshd)("a warm run over ssh starts its test within two round trips, on a tree that is exact", async () => {
  const { host, sshConfig, home, log } = await startSshd();
  const [trace, python] = [path.join(home, "trace"), path.join(home, "relay.cjs")];
  writeFileSync(python, relay(trace));
  chmodSync(python, 0o755);
  const root = makeProject({
    "ferry.yaml": JSON.stringify({ targets: { box: { type: "ssh", host, sshConfig, python, install: "none" } } }),
    "value.py": "VALUE = 1",
    "data.txt": "clean",
    "test_a.py": `
      import os, pathlib, value
      def test_a():
          with open(${JSON.stringify(trace)}, "a") as trace:
              trace.write("T")
          data = pathlib.Path("data.txt")
          print(value.VALUE, data.read_text(), [name for name in os.listdir() if name.endswith(".new")])
          data.write_text("dirty")
          pathlib.Path("litter.new").touch()
    `,
  });
  const runner = new Runner({ assets: path.dirname(cliPath), python: async () => pythons.newest, log: () => {} });
  cleanUp(() => runner.dispose());
  const run = async () => {
    writeFileSync(trace, "");
    const record = new RunRecord();
    const request = { project: await loadProject(root), mode: "run", target: "box", selection: everything } as const;
    for await (const update of runner.run(request, new AbortController().signal)) record.add(update);
    const [beforeTest] = readFileSync(trace, "utf8").split("T");
    return { turns: beforeTest.match(/>+/g)?.length, saw: record.results[0].output?.trim().split("\n").at(-1) };
  };

  expect(await run()).toEqual({ turns: 3, saw: "1 clean []" });
  writeFiles(root, { "value.py": "VALUE = 2" });
  expect(await run()).toEqual({ turns: 2, saw: "2 clean []" });
  writeFiles(root, { "value.py": "VALUE = 3", "added.new": "" });
  expect(await run()).toEqual({ turns: 2, saw: "3 clean ['added.new']" });
  rmSync(path.join(root, "added.new"));
  expect(await run()).toEqual({ turns: 2, saw: "3 clean []" });
  expect(log().match(/Accepted publickey/g)).toHaveLength(1);
});
