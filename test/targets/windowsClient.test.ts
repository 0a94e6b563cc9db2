// A Windows client with a Linux target.
import path from "node:path";
import { expect, test } from "vitest";
import { projectPath } from "../../src/protocol/events";
import { pathRewriter } from "../../src/run/localise";
import { withWslExec } from "../../src/targets/command/launch";
import { opening } from "../../src/targets/pipe/opening";
import { posixCommand, quoteWord } from "../../src/targets/shell";
import { commandFor } from "../../src/targets/ssh/cygwin";
import { makeProject } from "../support/project";

const agent = { loader: "#".repeat(50_000), packed: Buffer.alloc(500_000), version: "1" };
const start = { python: "~/my env/bin/python", setup: ["module load 'a b'\r\nexport SEP=\"\\\\\"\r\n"] };
const command = posixCommand(start, opening(agent, "~/ferry").pythonArgs).map(quoteWord).join(" ");

/** What Node puts between a word's quotes on Windows. */
const asNodeQuotes = (word: string): string => word.replace(/(\\*)"/g, '$1$1\\"').replace(/\\+$/, "$&$&");

test("the remote command is one short line, also from a ferry.yaml with CRLF", () => {
  expect(command).not.toMatch(/[\r\n]/);
  // Windows takes 32,767 characters. The agent's size must not count.
  expect(asNodeQuotes(command).length).toBeLessThan(8000);
});

test("Git's ssh, which reads backslashes its own way, gets the same command as Windows' ssh", () => {
  const folder = makeProject({ "git/msys-2.0.dll": "" });
  const asCygwinReads = (quoted: string): string => quoted.replace(/\\([\\"])/g, "$1");
  expect(asCygwinReads(asNodeQuotes(command))).not.toBe(command);
  expect(asCygwinReads(asNodeQuotes(commandFor(path.join(folder, "git", "ssh.exe"), command)))).toBe(command);
  expect(commandFor(path.join(folder, "OpenSSH", "ssh.exe"), command)).toBe(command);
});

test("wsl gets its words unsplit", () => {
  expect(withWslExec(["-d", "Debian", "--"])).toEqual(["-d", "Debian", "--exec"]);
  expect(withWslExec(["--cd", "~", "-e", "env"])).toEqual(["--cd", "~", "-e", "env"]);
});

test.each(["c:\\$& shop", "\\\\nas\\home\\shop"])("the target's paths in a traceback lead to %s", (local) => {
  const rewrite = pathRewriter("/home/u/.cache/t/shop", local, "\\");
  expect(rewrite('File "/home/u/.cache/t/shop/src/a.py", line 3, see /usr/lib/b.py')).toBe(
    `File "${local}\\src\\a.py", line 3, see /usr/lib/b.py`,
  );
});

test.each(["C:\\a.py", "c:a.py", "\\\\nas\\a.py", "\\a.py", "src\\..\\..\\a.py"])(
  "a target cannot name %s, which Windows finds outside the project",
  (file) => expect(projectPath.safeParse(file).success).toBe(false),
);
