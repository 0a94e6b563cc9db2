// Sending 10,000 files to a real sshd, against rsync and tar. docs/performance.md gives the method.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { appendFileSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import path from "node:path";
import { setTimeout } from "node:timers/promises";
import { capture, root as checkout } from "../setup/process.mjs";
import { pythons } from "../setup/python.mjs";
import { logIn } from "./ssh.mjs";

const runs = 5;
const edited = "part_50/module_50.py";
const modules = ["src/project/project", "src/protocol/job", "src/run/jobs", "src/targets/catalog"];

/** 100 folders of 100 modules, each of about 3 KB and unlike the others. */
function writeProject(root) {
  for (let folder = 0; folder < 100; folder++) {
    mkdirSync(path.join(root, `part_${folder}`), { recursive: true });
    for (let index = 0; index < 100; index++) {
      const file = `part_${folder}/module_${index}.py`;
      const words = createHash("shake256", { outputLength: 200 }).update(file).digest("hex").match(/.{8}/g);
      const functions = words.map((word) => `def read_${word}(sensor):\n    return sensor.at(0x${word})\n\n`);
      writeFileSync(path.join(root, file), functions.join(""));
    }
  }
  writeFileSync(path.join(root, "pytest.ini"), "[pytest]\ntestpaths = test_a.py\n");
  writeFileSync(path.join(root, "test_a.py"), "def test_a(): pass\n");
}

function timed(command) {
  const started = performance.now();
  capture(command);
  return performance.now() - started;
}

export default async function* (folder) {
  const root = path.join(folder, "project");
  writeProject(root);
  const { source, host, sshConfig, opened, logOut } = await logIn(folder, modules);
  const frontend = { assets: path.join(checkout, "dist"), python: async () => pythons.newest, log: () => undefined };
  const dir = path.join(folder, "target");
  const config = { type: "ssh", host, sshConfig, python: pythons.newest, dir, install: "none" };
  const target = source.openTarget(config, frontend);

  /** Until the target holds every file and has begun the job. */
  async function sync(from, expected) {
    const project = await source.loadProject(from);
    const [work] = await source.planWork({ project, mode: "run", target: "box", selection: source.everything }, config);
    const [started, said] = [performance.now(), []];
    let took, copy;
    for await (const event of target.execute(work, new AbortController().signal)) {
      if (event.type === "started") [took, copy] = [performance.now() - started, event.root];
      said.push(event.text ?? event.result?.outcome);
    }
    assert.ok(said.some((text) => expected.test(text)) && said.includes("passed"), said.join("\n"));
    assert.deepEqual(readFileSync(path.join(copy, edited)), readFileSync(path.join(from, edited)));
    return took;
  }

  try {
    await opened;
    // Ferry does not trust the times of files that are newer than this.
    await setTimeout(2200);
    await sync(root, /sending 10,?002 files/);
    const mirror = path.join(folder, "mirror");
    const rsync = ["rsync", "-a", "-e", `ssh -F '${sshConfig}'`, `${root}/`, `${host}:${mirror}/`];
    capture(rsync);
    yield {
      name: "Sync of 10,000 files with one changed, to rsync -a",
      unit: "ms",
      baseline() {
        appendFileSync(path.join(root, edited), "# Edited.\n");
        return timed(rsync);
      },
      ferry: () => sync(root, /sending 1 file$/),
      limit: 1,
      runs,
      warmUps: 2,
    };

    // Under a new name the project is new to both ends: no hash is cached, and no file is there.
    let [copies, current] = [0, root];
    const tar = 'tar -C "$1" -cf - . | ssh -F "$2" "$3" "mkdir \'$4\' && tar -C \'$4\' -xf -"';
    yield {
      name: "First sync of 10,000 files, to tar through ssh",
      unit: "ms",
      baseline: () => timed(["sh", "-c", tar, "sh", current, sshConfig, host, path.join(folder, `tar-${copies}`)]),
      ferry() {
        const next = path.join(folder, `project-${++copies}`);
        renameSync(current, next);
        return sync((current = next), /sending 10,?002 files/);
      },
      limit: 1.5,
      runs,
      warmUps: 0,
    };
  } finally {
    await target.dispose();
    logOut();
    await source.cleanUpAll();
  }
}
