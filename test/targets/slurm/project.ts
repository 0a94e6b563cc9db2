// A project whose target `hpc` is the tests' Slurm.
import { existsSync, readFileSync } from "node:fs";
import path from "node:path";
import { expect, vi } from "vitest";
import { tempFolder } from "../../support/cleanup";
import { ferry, startFerry } from "../../support/cli";
import { outcomes, type RunJson } from "../../support/json";
import { type Files, makeProject, writeFiles } from "../../support/project";
import { pythons } from "../../support/python";
import type { Slurm } from "../../support/slurm";

export function eventually<T>(find: () => T | Promise<T>) {
  return vi.waitUntil(find, { timeout: 120_000, interval: 200 });
}

/** `test_waits` notes its job and goes on until the test lets it. */
export const waiting = `
  import os, pathlib, pytest, time
  notes = pathlib.Path(os.environ["NOTES"])
  (notes / "tree").write_text(os.getcwd())
  @pytest.fixture
  def tidy():
      yield
      (notes / "tidied").write_text("yes")
  def test_before(): pass
  def test_waits(tidy):
      with open(notes / "job", "a") as file: file.write(os.environ["SLURM_JOB_ID"] + "\\n")
      while not (notes / "go").exists(): time.sleep(0.1)
  def test_after(): pass
  `;

/** The run fails as the target's fault, and no test is blamed or left out. */
export function expectCutShort(
  { status, stderr, json }: { status: number | null; stderr: string; json: RunJson },
  why: RegExp,
): void {
  expect(stderr).toMatch(why);
  expect(status).toBe(3);
  expect(outcomes(json)).toEqual({ "test_a.py::test_before": "passed" });
  expect(json.notRun.map(({ id }) => id)).toEqual(["test_a.py::test_waits", "test_a.py::test_after"]);
  expect(json.notRun[0]?.reason).toMatch(why);
}

export function slurmProject(slurm: Slurm, settings: object, files: Files = { "test_a.py": waiting }) {
  const notes = tempFolder();
  const root = makeProject(files);
  const configure = (given: object): void => {
    const hpc = {
      type: "slurm",
      install: "none",
      env: { NOTES: notes },
      loginSetup: `echo $$ > ${notes}/agent`,
      ...given,
    };
    writeFiles(root, { "ferry.yaml": JSON.stringify({ targets: { hpc } }) });
  };
  configure(settings);
  const flags = ["--json", "--python", pythons.newest, "--target", "hpc"];
  const noted = (name: string): string =>
    existsSync(path.join(notes, name)) ? readFileSync(path.join(notes, name), "utf8").trim() : "";
  return {
    root,
    configure,
    noted,
    /** The process of the latest agent on the login node. */
    agent: () => Number(noted("agent")),
    letGo: () => writeFiles(notes, { go: "" }),
    /** Waits until `test_waits` runs. */
    job: () => eventually(() => noted("job")),
    call: <Json = RunJson>(...words: string[]) => ferry<Json>(root, [...words, ...flags], { env: slurm.env }),
    start() {
      const child = startFerry(root, ["run", ...flags], { env: slurm.env });
      let [stdout, stderr] = ["", ""];
      child.stdout.on("data", (text: string) => (stdout += text));
      child.stderr.on("data", (text: string) => (stderr += text));
      const ended = new Promise<number | null>((resolve) => child.on("close", resolve));
      return {
        child,
        said: (words: RegExp) => eventually(() => words.exec(stderr)),
        ended: async () => ({ status: await ended, stderr, json: JSON.parse(stdout || "{}") as RunJson }),
      };
    },
  };
}
