// The memory that a 1 GB data file costs. The baseline is the most that it may.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { appendFileSync, mkdirSync, writeFileSync } from "node:fs";
import path from "node:path";
import { fileURLToPath } from "node:url";
import { pythons } from "../setup/python.mjs";
import { usage } from "./usage.mjs";

const cli = [process.execPath, fileURLToPath(new URL("../../dist/cli.js", import.meta.url))];

export default async function* (folder) {
  const root = path.join(folder, "project");
  const archive = path.join(folder, "tests.pyz");
  mkdirSync(root);
  const block = Buffer.concat([randomBytes(1e5), Buffer.alloc(9e5)]);
  for (let index = 0; index < 1000; index++) appendFileSync(path.join(root, "data.bin"), block);
  writeFileSync(
    path.join(root, "test_data.py"),
    "import os\ndef test_size(): assert os.path.getsize('data.bin') == 1e9\n",
  );
  const jobs = {
    "sandbox run, both ends": [...cli, "run", "--target", "sandbox", "--python", pythons.newest],
    "writing the archive": [...cli, "bundle", "--out", archive],
    "running the archive": [pythons.newest, archive],
  };
  for (const [name, command] of Object.entries(jobs)) {
    const ferry = async () => {
      const used = await usage(command, root);
      assert.equal(used.status, 0, used.stdout);
      return used.memory;
    };
    yield { name: `1 GB file: ${name}`, unit: "MB", ferry, baseline: () => 200, limit: 1, runs: 1, warmUps: 0 };
  }
}
