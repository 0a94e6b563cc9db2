import { readdirSync, renameSync } from "node:fs";
import path from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { Pairs } from "../../../src/targets/databricks/cluster/lease";
import { tempFolder } from "../../support/cleanup";

const owner = { host: "https://example.test", user: "a", clusterId: "c" };

async function leaveWarm(...projects: string[]): Promise<{ pairs: Pairs; cache: string }> {
  const cache = tempFolder();
  vi.stubEnv("FERRY_CACHE_DIR", cache);
  onTestFinished(() => void vi.unstubAllEnvs());
  const pairs = new Pairs(owner);
  for (const project of projects) {
    const lease = pairs.fresh("driver", project);
    lease.pair.runner = project;
    await lease.release();
  }
  return { pairs, cache };
}

test("of several runs at once, one gets the warm pair", async () => {
  const { pairs } = await leaveWarm("mine");
  const leases = await Promise.all([1, 2, 3].map(() => pairs.take("driver", "mine")));
  expect(leases.map(({ pair }) => pair.runner).sort()).toEqual(["mine", undefined, undefined]);
  expect(await pairs.takeUnwanted()).toEqual([]);
});

test("a pair is for one user and one driver", async () => {
  const { pairs } = await leaveWarm("mine");
  expect((await new Pairs({ ...owner, user: "b" }).take("driver", "mine")).pair.runner).toBeUndefined();
  expect((await pairs.take("restarted", "mine")).pair.runner).toBeUndefined();
  expect(await pairs.takeUnwanted("driver")).toEqual([]);
  expect(await pairs.takeUnwanted("restarted")).toHaveLength(1);
});

test("a third project takes another's pair rather than add one", async () => {
  const { pairs } = await leaveWarm("first", "second");
  expect((await pairs.take("driver", "third")).pair.runner).toBeDefined();
  expect((await pairs.take("driver", "fourth")).pair.runner).toBeUndefined();
});

test("the pair of a killed process is unwanted, and never reused", async () => {
  const { pairs, cache } = await leaveWarm("mine");
  const [file = ""] = readdirSync(cache, { recursive: true, encoding: "utf8" }).filter((name) =>
    name.endsWith(".idle"),
  );
  renameSync(path.join(cache, file), path.join(cache, file.replace(/idle$/, "2147483646")));
  expect((await pairs.take("driver", "mine")).pair.runner).toBeUndefined();
  expect((await pairs.takeUnwanted("driver")).map(({ pair }) => pair.runner)).toEqual(["mine"]);
});
