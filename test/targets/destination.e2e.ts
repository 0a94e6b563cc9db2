import path from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import type { TargetConfig } from "../../src/project/configSchema";
import { destinationsOf } from "../../src/targets/destination";
import { makeProject, writeFiles } from "../support/project";
import { noSshd } from "../support/sshd";

const of = (target: TargetConfig, root = makeProject()) =>
  destinationsOf({ root, config: { targets: { target } } }, "target", new AbortController().signal);

afterEach(() => void vi.unstubAllEnvs());

test("a target on this machine has no destination", async () => {
  for (const type of ["local", "sandbox", "bazel"] as const) expect(await of({ type })).toEqual([]);
});

test("each host is a destination, whatever the target's other keys say", async () => {
  const [a, b] = await of({ type: "ssh", host: ["a", "b"] });
  expect([a?.name, b?.name]).toEqual(["a", "b"]);
  expect(a?.id).not.toBe(b?.id);
  expect(await of({ type: "slurm", host: "b", partition: "gpu", shards: 2 })).toEqual([b]);
});

test.skipIf(noSshd)("a project's SSH config is followed to the machine that it means", async () => {
  const root = makeProject({ config: "Host gpu\n  HostName 127.0.0.1\n  User ann\n  Port 2200\n" });
  const target = { type: "ssh", host: "gpu", sshConfig: "config" } as const;
  const [before] = await of(target, root);
  expect(before?.name).toBe("gpu (ann@127.0.0.1 port 2200)");
  writeFiles(root, { config: "Host gpu\n  HostName 127.0.0.1\n  User ann\n  Port 2200\n  ProxyCommand false\n" });
  const [after] = await of(target, root);
  expect(after?.name).toBe("gpu (ann@127.0.0.1 port 2200, through false)");
  expect(after?.id).not.toBe(before?.id);
});

test("a command is named as written, and told apart by its variables' values", async () => {
  const withPod = async (pod: string) => {
    vi.stubEnv("POD", pod);
    return (await of({ type: "command", command: ["kubectl", "exec", "${env:POD}"] }))[0];
  };
  const [one, two] = [await withPod("one"), await withPod("two")];
  expect(one?.name).toBe("the command kubectl exec '${env:POD}'");
  expect(one?.id).not.toBe(two?.id);
});

test("a Databricks profile is named by its workspace", async () => {
  const home = makeProject({ cfg: "[dev]\nhost = http://127.0.0.1:9\ntoken = abcd\n" });
  vi.stubEnv("DATABRICKS_CONFIG_FILE", path.join(home, "cfg"));
  vi.stubEnv("DATABRICKS_HOST", "");
  const found = await of({ type: "databricks", profile: "dev", serverless: true });
  expect(found).toMatchObject([{ name: "the Databricks workspace http://127.0.0.1:9" }]);
});
