import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync, statSync, symlinkSync, utimesSync } from "node:fs";
import os from "node:os";
import path from "node:path";
import { expect, test } from "vitest";
import type { Step } from "../../src/targets/target";
import { cacheOf, cliPath, ferry, startFerry } from "../support/cli";
import { makeProject, writeFiles } from "../support/project";
import { pythons } from "../support/python";

const config = "targets:\n  box: { type: sandbox, install: none }\n";
const box = ["--target", "box", "--python", pythons.newest];
const homeOf = (root: string): string => path.join(cacheOf(root), "pytest-ferry");

test("doctor goes step by step, and its status says whose fault a failure is", async () => {
  const root = makeProject({
    "ferry.yaml": `${config}  far: { type: ssh, host: far, sshConfig: ./ssh_config }\n`,
    ssh_config: "Host far\n  ProxyCommand false\n",
  });
  const doctor = async (...args: string[]) => {
    const { status, json } = await ferry<{ steps: Step[] }>(root, ["doctor", "--json", ...args]);
    const failure = json.steps.find((step) => step.status === "failed");
    return { status, names: json.steps.map(({ name }) => name).join(" "), failed: failure?.name, fix: failure?.fix };
  };
  expect(await doctor(...box)).toEqual({
    status: 0,
    names: "config bundle reach Python disk installer pytest coverage",
  });
  const bare = await doctor("--target", "box", "--python", pythons.bare);
  expect(bare).toMatchObject({ status: 3, failed: "pytest" });
  expect(bare.fix).toContain("-m pip install");
  expect(await doctor("--target", "sandbox", "--python", pythons.bare)).toMatchObject({ status: 0 });
  expect(await doctor("--target", "far")).toMatchObject({ status: 3, failed: "reach" });
  expect(await doctor("--target", "fra")).toMatchObject({ status: 2, failed: "config" });
});

test("old files are pruned; clean spares a live run and what links lead to, then removes the rest", async () => {
  const flags = makeProject({ "precious/data.txt": "mine" });
  const root = makeProject({
    "ferry.yaml": config,
    "test_wait.py": `
      import os, pathlib, time
      def test_waits():
          flags = pathlib.Path(os.environ["FLAGS"])
          (flags / "umask").write_text(str(os.umask(0)))
          while not (flags / "go").exists(): time.sleep(0.02)
          assert os.path.exists(__file__)
    `,
  });
  const home = homeOf(root);
  const run = startFerry(root, ["run", ...box], { env: { FLAGS: flags } });
  const ended = once(run, "close");
  await expect.poll(() => existsSync(path.join(flags, "umask"))).toBe(true);
  expect((await ferry(root, ["clean", "--json", ...box])).json).toMatchObject({ inUse: true });
  expect(statSync(home).mode & 0o777).toBe(0o700);
  expect(Number(readFileSync(path.join(flags, "umask"), "utf8"))).toBe(
    parseInt(String(spawnSync("sh", ["-c", "umask"]).stdout), 8),
  );

  writeFiles(home, { "envs/old/file": "", "envs/new/file": "", "trees/old/0/lock": "" });
  for (const old of ["envs/old/file", "envs/old", "trees/old/0/lock", "trees/old/0"])
    utimesSync(path.join(home, old), 1, 1);
  writeFiles(flags, { go: "" });
  expect(await ended).toEqual([0, null]);
  expect(readdirSync(path.join(home, "envs"))).toEqual(["new"]);
  expect(readdirSync(path.join(home, "trees"))).not.toContain("old");

  for (const link of ["builds", "envs/link", "envs/new/link", "trees/link"]) symlinkSync(flags, path.join(home, link));
  expect((await ferry(root, ["clean", "--json", ...box])).json).toMatchObject({ inUse: false });
  expect(existsSync(home)).toBe(false);
  expect(readdirSync(flags, { recursive: true }).sort()).toEqual(["go", "precious", "precious/data.txt", "umask"]);

  writeFiles(home, { "runs/mine.csv": "1" });
  const refused = await ferry(root, ["clean", ...box]);
  expect([refused.status, existsSync(path.join(home, "runs/mine.csv"))]).toEqual([3, true]);
  expect(refused.stderr).toContain("deletes nothing");
});

// The mount is private to the namespace, and goes with it.
const canMount = spawnSync("unshare", ["-Urm", "mount", "-t", "tmpfs", "small", os.tmpdir()]).status === 0;

const fill = `
import os
def fill(spare):
    with open(os.environ["SMALL"] + "/filler", "wb", buffering=0) as file:
        try:
            while True: file.write(bytes(4096))
        except OSError:
            file.truncate(file.tell() - spare)
`;

test.skipIf(!canMount).each([
  { stage: "unpacking the agent", disk: "16k", body: "pass" },
  { stage: "sending files", disk: "2m", body: "pass", data: 3e6 },
  { stage: "reporting a result", disk: "2m", body: "fill(0); print('x' * 20000); assert 0" },
  { stage: "logging output", disk: "2m", body: "fill(0); print('x' * 200000)", args: ["--", "-s"] },
  { stage: "saving coverage", disk: "2m", body: "fill(8192)", args: ["--coverage"] },
])("a disk that is full while $stage gives one clear message, and can be cleaned", ({ disk, body, data, args }) => {
  const small = makeProject();
  const root = makeProject({
    "ferry.yaml": `targets:\n  box: { type: sandbox, install: none, dir: ${JSON.stringify(small)} }\n`,
    "data.bin": new Uint8Array(data ?? 0),
    "test_disk.py": `${fill}\ndef test_fills(): ${body}\n`,
  });
  const script = `
    mount -t tmpfs -o size=$SIZE small "$SMALL" || exit 99
    "$NODE" "$CLI" run "$@"; ran=$?
    "$NODE" "$CLI" clean "$1" "$2" "$3" "$4" && [ ! -e "$SMALL/pytest-ferry" ] && exit $ran`;
  const { status, stdout, stderr } = spawnSync("unshare", ["-Urm", "sh", "-c", script, "sh", ...box, ...(args ?? [])], {
    cwd: root,
    env: {
      ...process.env,
      FERRY_CACHE_DIR: cacheOf(root),
      SMALL: small,
      SIZE: disk,
      NODE: process.execPath,
      CLI: cliPath,
    },
    encoding: "utf8",
    timeout: 120_000,
  });
  const said = stdout + stderr;
  expect(status, said).toBe(3);
  expect(said).toMatch(/The disk is full.*Make room/);
  expect(said).not.toMatch(/Traceback|INTERNALERROR/);
});
