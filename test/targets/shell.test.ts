import { spawnSync } from "node:child_process";
import { describe, expect, test } from "vitest";
import { explainPosix, posixCommand, quoteWord } from "../../src/targets/shell";

/** As sshd does, gives the command to a shell as one string. */
const inShell = (argv: string[]) => spawnSync("/bin/sh", ["-c", argv.map(quoteWord).join(" ")], { encoding: "utf8" });

describe.skipIf(process.platform === "win32")("a command for a POSIX target", () => {
  test.each([[[]], [["echo noise"]]])("keeps each word as it is, after the setup %j", (setup) => {
    const words = ["", "a b", "it's", '"$HOME"', "`id`", "\\n", "!", "*", "~", "é;&|", "two\nlines"];
    const { stdout } = inShell(posixCommand({ python: "printf", setup }, ["<%s>", ...words]));
    expect(stdout).toBe(words.map((word) => `<${word}>`).join(""));
  });

  test("runs a block of setup lines in the shell that starts Python", () => {
    const setup = ["if true; then\r\n  export LAB=1\r\nfi"];
    expect(inShell(posixCommand({ python: "printenv", setup }, ["LAB"])).stdout).toBe("1\n");
  });

  test("names a failing setup line without its arguments", () => {
    const start = { python: "true", setup: ["true", "false --token=hunter2"] };
    expect(explainPosix(start, "box", inShell(posixCommand(start, [])).stderr)?.message).toMatch(
      /^Setup line 2 \(false …\) failed on box with status 1\. Correct/,
    );
  });
});
