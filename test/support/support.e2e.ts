// Other tests prove nothing if these stand-ins for a user's machines are not what they claim to be.
import { spawnSync } from "node:child_process";
import { describe, expect, test } from "vitest";
import { pythons } from "./python";
import { noSshd, startSshd, type SshdOptions } from "./sshd";

test("the oldest environment is Python 3.8 with pytest 7.0", () => {
  const code = "import sys, pytest; print(sys.version_info[:2], pytest.version_tuple[:2])";
  expect(spawnSync(pythons.oldest, ["-c", code], { encoding: "utf8" }).stdout.trim()).toBe("(3, 8) (7, 0)");
});

describe.skipIf(noSshd)("the test sshd", () => {
  async function logIn(options: SshdOptions) {
    const { sshConfig, host, home } = await startSshd(options);
    const args = ["-F", sshConfig, "-o", "BatchMode=yes", host, 'echo "$HOME"'];
    return { home, ...spawnSync("ssh", args, { encoding: "utf8" }) };
  }

  test("gives a session its own home", async () => {
    const { stdout, home } = await logIn({});
    expect(stdout).toBe(`${home}\n`);
  });

  test("shows a banner and chatter", async () => {
    const { stdout, stderr, home } = await logIn({ banner: "Authorised use only", chatty: true });
    expect(stdout).toBe(`Welcome back!\nLoading modules... ${home}\n`);
    expect(stderr).toContain("Authorised use only");
  });

  test.each([
    [{ refuseKey: true }, "Permission denied"],
    [{ passphrase: "open sesame" }, "Permission denied"],
    [{ unknownHostKey: true }, "Host key verification failed"],
  ])("with %o lets nobody in unasked", async (options, message) => {
    expect((await logIn(options)).stderr).toContain(message);
  });
});
