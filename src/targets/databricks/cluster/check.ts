// `ferry doctor` on an all-purpose cluster.
import { failed, passed, stepsFrom } from "../../steps";
import type { Frontend, Needs, Step } from "../../target";
import { Scratch } from "../storage/scratch";
import type { Storage } from "./carrier";
import { CommandsRefused } from "./context";
import type { Driver } from "./driver";
import { probeLimits, probeRoundTrip, probeStore, probeUdfs, seconds } from "./probes";
import { awaitCluster, nameOf } from "./start";

interface Check {
  frontend: Frontend;
  storage: Storage;
  needs: Needs;
}

async function clusterStep({ site }: Driver, frontend: Frontend, signal: AbortSignal): Promise<Step> {
  const waiting = awaitCluster(site.client, site.clusterId, frontend, signal);
  for (;;) {
    const { done, value } = await waiting.next();
    if (done)
      return passed(
        "cluster",
        [nameOf(value), value.spark_version, value.data_security_mode].filter(Boolean).join(", "),
      );
    frontend.log(value.text);
  }
}

async function* storageSteps(driver: Driver, storage: Storage, signal: AbortSignal): AsyncGenerator<Step> {
  const scratch = new Scratch(await storage.open(signal));
  const { bulk, secret } = scratch.stores;
  try {
    for (const store of new Set([secret, bulk])) {
      const name = store.root.startsWith("/Volumes/") ? "volume" : "workspace";
      const step = await probeStore(await driver.context("runner", signal), { name, store, scratch }, signal).catch(
        (error: unknown): Step => ({ ...failed(name, error), status: "warning" }),
      );
      const needed = store === bulk && (storage.preferred || driver.pair.shared === false);
      yield needed && step.status !== "ok" ? { ...step, status: "failed" } : step;
    }
  } finally {
    for (const complaint of await scratch.remove()) driver.site.log(complaint);
  }
}

/** Throws only `CommandsRefused`. */
export async function* checkCluster(
  driver: Driver,
  { frontend, storage, needs }: Check,
  signal: AbortSignal,
): AsyncGenerator<Step> {
  let doing = "cluster";
  try {
    yield await clusterStep(driver, frontend, signal);
    doing = "context";
    const since = performance.now();
    const runner = await driver.context("runner", signal);
    yield passed("context", `a context starts in ${seconds(performance.now() - since)}`);
    doing = "commands";
    yield await probeRoundTrip(runner, signal);
    doing = "limits";
    yield await probeLimits(runner, signal);
    doing = "disk";
    // The tests' variables stay out of command text.
    const facts = await driver.askRunner({ call: "facts", env: {} }, signal);
    yield* stepsFrom(facts, needs);
    doing = "sharing";
    yield (await driver.probeSharing(signal))
      ? passed("sharing", `two contexts see the same files in ${facts.disk.folder}`)
      : {
          name: "sharing",
          status: "warning",
          detail: `A second context cannot see ${facts.disk.folder}.`,
          fix: "Ferry brings results back as files through the workspace or volume instead, which is a little slower.",
        };
    doing = "workspace";
    yield* storageSteps(driver, storage, signal);
    doing = "UDFs";
    yield await probeUdfs(await driver.context("runner", signal), signal);
  } catch (error) {
    if (error instanceof CommandsRefused) throw error;
    yield failed(doing, error);
  }
}
