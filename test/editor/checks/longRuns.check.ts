// What takes more windows and waiting than CI has time for. The tests share a folder.
import { existsSync, readFileSync, rmSync } from "node:fs";
import path from "node:path";
import { beforeAll, expect, test } from "vitest";
import { tempFolder } from "../../support/cleanup";
import { type FlakyLink, flakyLink } from "../../support/flakyLink";
import { makeProject, writeFiles } from "../../support/project";
import { pythons } from "../../support/python";
import { startSlurm } from "../../support/slurm";
import { type Sshd, startSshd } from "../../support/sshd";
import * as editor from "../harness";

const settings = { "ferry.python": pythons.newest };
const status = async () => (await editor.statusBar()).join();
const lineEnd = async () => (await editor.lineEnds())[3];
let [root, flags] = ["", ""];
let sshd: Sshd;
let link: FlakyLink;

const pid = () => readFileSync(path.join(flags, "pid"), "utf8");
const isRunning = () => existsSync(`/proc/${pid()}/cwd`);
const letEnd = () => writeFiles(flags, { end: "" });

async function begin(target: string): Promise<void> {
  for (const name of ["pid", "end"]) rmSync(path.join(flags, name), { force: true });
  await editor.runCommand("Ferry: Select Target");
  await editor.pick(new RegExp(`^\\s*${target}`));
  await expect.poll(status).toBe(`Tests: ${target}`);
  await editor.openFile("test_long.py");
  await editor.runCommand("Ferry: Run File Remotely");
}

async function beginOnLab(): Promise<void> {
  await begin("lab");
  await expect.poll(status).toBe("Tests: lab · running 1/2");
  await expect.poll(pid).toMatch(/\d/);
}

beforeAll(async () => {
  [sshd, flags] = [await startSshd(), tempFolder()];
  link = await flakyLink(sshd);
  const shared = { python: pythons.newest, env: { FLAGS: flags } };
  const targets = {
    lab: { ...shared, type: "ssh", host: sshd.host, sshConfig: link.sshConfig, reconnectFor: 5 },
    slow: {
      ...shared,
      type: "ssh",
      host: sshd.host,
      sshConfig: link.sshConfig,
      setup: [`while [ -e '${flags}/hold' ]; do sleep 0.2; done`],
    },
    hpc: { ...shared, type: "slurm", partition: "closed", env: { FLAGS: flags } },
  };
  root = makeProject({
    "ferry.yaml": JSON.stringify({ warm: false, targets }),
    "test_long.py": `
      import os, pathlib, time
      def test_first(): pass
      def test_lasts():
          flags = pathlib.Path(os.environ["FLAGS"])
          (flags / "pid").write_text(str(os.getpid()))
          while not (flags / "end").exists(): time.sleep(0.05)
      `,
  });
  await editor.openFolder(root, { settings });
  await editor.openFile("test_long.py");
});

test("the status bar shows Slurm's queue", async () => {
  const slurm = await startSlurm();
  await editor.evaluate((_, env) => void Object.assign(process.env, env), slurm.env);
  await begin("hpc");
  await expect.poll(status).toMatch(/^Tests: hpc · queued as job \d+ \(PartitionDown\)$/);
  await editor.screenshot("queued");
  await editor.clickExplorerAction("Cancel Test Run");
  await expect.poll(status).toBe("Tests: hpc");
});

test("a link that stays down ends in a message whose button reattaches", async () => {
  await beginOnLab();
  link.down = true;
  link.cut();
  await expect.poll(status).toBe("Tests: lab · reconnecting · 1/2");
  await expect.poll(lineEnd).toMatch(/^○ not run.* · lab$/);
  await editor.screenshot("out-of-reach");
  link.down = false;
  await editor.clickNotificationButton("Reattach");
  await expect.poll(status).toBe("Tests: lab · running 1/2");
  letEnd();
  await expect.poll(lineEnd).toMatch(/^✓ passed · .* · lab$/);
});

test("a Stop that outlasts the editor's patience leaves the file errored, not green", async () => {
  await begin("slow");
  await expect.poll(status).toBe("Tests: slow · running 1/2");
  await expect.poll(pid).toMatch(/\d/);
  writeFiles(flags, { hold: "" });
  link.freeze();
  await editor.executeCommand("testing.cancelRun");
  await expect.poll(editor.gutter).toEqual({ 2: "passed", 3: "error" });
  expect(await status()).toContain("stopping");
  expect(await editor.testTree()).toContain("test_long.py [errored]");
  rmSync(path.join(flags, "hold"));
  await expect.poll(isRunning).toBe(false);
  await expect.poll(status).toBe("Tests: slow");
});

test("a run that ends while no window is open shows in the next trusted one", async () => {
  await beginOnLab();
  const logins = () => sshd.log().split("Accepted publickey").length;
  const before = logins();
  await editor.openFolder(root, { settings, trusted: false });
  await editor.openFile("test_long.py");
  await expect.poll(editor.testTree).toContain("test_lasts");
  expect([isRunning(), logins()]).toEqual([true, before]);
  letEnd();
  await expect.poll(isRunning).toBe(false);
  await editor.openFolder(root, { settings });
  await editor.openFile("test_long.py");
  await expect.poll(lineEnd).toMatch(/^✓ passed · .* · lab$/);
});

test("a second window follows the same run, and its Stop ends it for both", async () => {
  await beginOnLab();
  const other = await editor.page.context().newPage();
  await other.goto(editor.page.url());
  const otherStatus = () => other.locator('.statusbar-item[id*="pytest-ferry"]').first().innerText();
  await expect.poll(otherStatus, { timeout: 120_000 }).toContain("running 1/2");
  // The harness now talks to the newest window's extension host.
  await editor.executeCommand("testing.cancelRun");
  await expect.poll(isRunning).toBe(false);
  await expect.poll(otherStatus).not.toContain("running");
  await other.goto("about:blank");
  await editor.page.bringToFront();
  await expect.poll(lineEnd).toBe("○ not run · lab");
  await expect.poll(async () => Object.values(await editor.inlineMessages()).join()).toContain("stopped");
});
