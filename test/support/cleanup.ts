import { mkdtempSync, realpathSync } from "node:fs";
import { rm } from "node:fs/promises";
import os from "node:os";
import path from "node:path";
import { afterAll, beforeEach } from "vitest";

type Cleanup = () => unknown;

const forFile: Cleanup[] = [];
let forTest: Cleanup[] | undefined;

async function drain(cleanups: Cleanup[]): Promise<void> {
  for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
}

beforeEach(({ task, onTestFinished }) => {
  // Among concurrent tests there is no telling whose a resource is, so it stays until the file ends.
  if (task.concurrent) return;
  const cleanups: Cleanup[] = (forTest = []);
  onTestFinished(() => {
    forTest = undefined;
    return drain(cleanups);
  });
});
afterAll(() => drain(forFile));

/** Runs after the current test or, when called outside one, after the file. */
export function cleanUp(cleanup: Cleanup): void {
  (forTest ?? forFile).push(cleanup);
}

export function removeFolder(folder: string): Promise<void> {
  return rm(folder, { recursive: true, force: true, maxRetries: 5 });
}

/** An empty folder, by its real path, that is cleaned up. */
export function tempFolder(): string {
  const folder = realpathSync.native(mkdtempSync(path.join(os.tmpdir(), "ferry-")));
  cleanUp(() => removeFolder(folder));
  return folder;
}
