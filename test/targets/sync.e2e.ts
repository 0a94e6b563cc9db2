import * as fs from "node:fs";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { bundleName, makeBundle, selectBundle } from "../../src/bundle/bundle";
import { FerryError } from "../../src/protocol/error";
import type { Launcher } from "../../src/targets/launcher";
import { Connection } from "../../src/targets/pipe/connection";
import { sync } from "../../src/targets/pipe/sync";
import { cleanUp, tempFolder } from "../support/cleanup";
import { cliPath } from "../support/cli";
import { anEdit, applyEdit, listAll } from "../support/edits";
import { runs } from "../support/properties";
import { pythons } from "../support/python";

const { signal } = new AbortController();

function leadsTo(root: string, link: string): string {
  try {
    const to = path.relative(root, fs.realpathSync.native(link));
    return to.startsWith("..") ? "link to nowhere" : `link to /${to}`;
  } catch {
    return "link to nowhere";
  }
}

function picture(root: string): string[] {
  return listAll(root).map((file) => {
    const stats = fs.lstatSync(file);
    const content = stats.isFile()
      ? `${stats.mode & 0o100 ? "program" : "file"} ${fs.readFileSync(file, "hex")}`
      : "folder";
    return `${path.relative(root, file)}: ${stats.isSymbolicLink() ? leadsTo(root, file) : content}`;
  });
}

const round = fc.record({
  edits: fc.array(anEdit, { maxLength: 8 }),
  /** What the last run's tests did to the target's tree. */
  litter: fc.array(anEdit, { maxLength: 3 }),
  /** The editor keeps its connection, and has the target survey its tree. One in twenty rounds gets a new agent. */
  way: fc.noBias(fc.nat(19)).map((roll) => (roll === 19 ? "new agent" : roll % 3 ? "survey" : "plain")),
  /** The run is stopped before its files have been sent. */
  stopped: fc.noBias(fc.nat(7)).map((roll) => roll === 7),
});

test.skipIf(process.platform === "win32")(
  "after any edits here and litter there, the target's tree equals the project",
  async () => {
    const dir = tempFolder();
    vi.stubEnv("FERRY_CACHE_DIR", tempFolder());
    // Hashes are remembered only for files that are a few seconds old.
    const now = Date.now.bind(Date);
    vi.spyOn(Date, "now").mockImplementation(() => now() + 10_000);
    const python = pythons.newest;
    const launcher: Launcher = (args) =>
      Promise.resolve({ argv: [python, ...args], explain: (_, stderr) => new FerryError("target", stderr) });
    const frontend = { assets: path.dirname(cliPath), python: () => Promise.resolve(python), log: () => undefined };
    const open = () => Connection.open({ launcher, place: "here", dir }, frontend, signal);
    let connection = await open();
    cleanUp(() => connection.close());

    await fc.assert(
      fc.asyncProperty(fc.array(round, { minLength: 3, maxLength: 8 }), async (rounds) => {
        const project = { root: tempFolder(), config: {} };
        const { key, name } = bundleName(project);
        const tree = path.join(dir, "pytest-ferry", "trees", key, "0", "files", name);
        for (const { edits, litter, way, stopped } of rounds) {
          // The clock of a file's times moves in steps.
          await sleep(11);
          for (const edit of edits) applyEdit(project.root, edit);
          for (const edit of fs.existsSync(tree) ? litter : []) applyEdit(tree, edit);
          if (way === "new agent") connection = await connection.close().then(open);
          connection.begin();
          if (way === "survey") await connection.send({ type: "survey", key, name });
          const bundle = await makeBundle(project, await selectBundle(project, undefined), signal);
          const sending = sync(connection, project.root, bundle, true, signal);
          await sending.next();
          if (stopped) {
            await connection.send({ type: "stop" });
            expect((await connection.receive()).type).toBe("end");
            continue;
          }
          await sending.next();
          // The agent completes the tree before it looks at the run, so a run without a name spares starting pytest.
          await connection.send({ type: "start", run: "" }, Buffer.from("{}"));
          expect(await connection.receive()).toHaveProperty("message", expect.stringContaining("names no run"));
          expect(picture(tree)).toEqual(picture(project.root).filter((line) => !line.endsWith("link to nowhere")));
        }
      }),
      runs(25),
    );
  },
);
