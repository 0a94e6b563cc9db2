// The project of a trial. Its tests tell the trial themselves what ran, and with which code.
import { createHash } from "node:crypto";
import { rmSync, utimesSync } from "node:fs";
import path from "node:path";
import { writeFiles } from "../support/project";
import { type Plan, testCount } from "./plan";

export interface Note {
  note: "loaded" | "began" | "ended";
  pid: number;
  parent: number;
  id: string;
  /** Those of the conftest, the test file, the module under test and the data file. */
  versions: string[];
}

export const dataSize = 60_000;

export const versionOf = ({ seed }: Plan): string => `v${String(seed).padStart(10, "0")}`;

const fileOf = ({ renamed }: Plan, test: number): string =>
  test < testCount / 2 ? "test_a.py" : renamed ? "test_c.py" : "test_b.py";

export function idsOf(plan: Plan): string[] {
  return Array.from({ length: testCount }, (_, test) => `${fileOf(plan, test)}::test_it[${test}]`);
}

const conftest = (version: string) => `
  import json, os, socket, pytest

  def note(note, id="", versions=()):
      told = {"note": note, "pid": os.getpid(), "parent": os.getppid(), "id": id, "versions": ["${version}", *versions]}
      with socket.socket() as trial:
          trial.connect(("127.0.0.1", int(os.environ["TRIAL_PORT"])))
          trial.sendall(json.dumps(told).encode())
          trial.shutdown(socket.SHUT_WR)
          trial.recv(1)

  note("loaded")

  @pytest.fixture
  def tell(request):
      return lambda what, *versions: note(what, request.node.nodeid, versions)
`;

const tests = (version: string, first: number) => `
  import hashlib, subprocess, time, pytest, lib

  @pytest.mark.parametrize("n", range(${first}, ${first + testCount / 2}))
  def test_it(n, tell):
      with open("data.bin", "rb") as file:
          version, data = file.read(11).decode(), file.read()
      whole = data == hashlib.shake_128(version.encode()).digest(${dataSize})
      child = subprocess.Popen(["sleep", "300"])
      tell("began", "${version}", lib.VERSION, version if whole else "damaged")
      time.sleep(0.03)
      child.kill()
      tell("ended")
      assert n != lib.FAILING
`;

/** Each file keeps its size and its time from trial to trial, which is the hardest edit to notice. */
export function edit(root: string, plan: Plan): void {
  const version = versionOf(plan);
  const data = createHash("shake128", { outputLength: dataSize }).update(version).digest();
  const files = {
    "pytest.ini": "",
    "conftest.py": conftest(version),
    "lib.py": `VERSION = "${version}"\nFAILING = ${plan.failing ?? testCount}\n`,
    "data.bin": Buffer.concat([Buffer.from(version), data]),
    "test_a.py": tests(version, 0),
    [fileOf(plan, testCount)]: tests(version, testCount / 2),
  };
  rmSync(path.join(root, plan.renamed ? "test_b.py" : "test_c.py"), { force: true });
  writeFiles(root, files);
  for (const name of Object.keys(files)) utimesSync(path.join(root, name), 1e9, 1e9);
}
