// What development needs but the checkout should not hold. Every clone of one user shares it.
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import os from "node:os";
import path from "node:path";

const base = process.platform === "win32" ? process.env.LOCALAPPDATA : process.env.XDG_CACHE_HOME;
export const cacheRoot =
  process.env.FERRY_DEV_CACHE || path.join(base || path.join(os.homedir(), ".cache"), "pytest-ferry-dev");

/**
 * The folder that `make` fills for this name and key. It is made once, also when several processes ask together,
 * and in place, because a virtual environment cannot be moved.
 */
export function cached(name, key, make) {
  const digest = createHash("sha256").update(JSON.stringify(key)).digest("hex").slice(0, 10);
  const folder = path.join(cacheRoot, `${name}-${digest}`);
  const complete = path.join(folder, ".complete");
  if (existsSync(complete)) return folder;
  mkdirSync(cacheRoot, { recursive: true });
  const lock = `${folder}.lock`;
  while (!acquire(lock)) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 200);
  try {
    if (existsSync(complete)) return folder;
    console.error(`Setting up ${name} in ${folder}`);
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder);
    make(folder);
    writeFileSync(complete, JSON.stringify(key));
    return folder;
  } finally {
    rmSync(lock, { force: true });
  }
}

function acquire(lock) {
  try {
    writeFileSync(lock, String(process.pid), { flag: "wx" });
    return true;
  } catch (error) {
    if (error.code !== "EEXIST") throw error;
    if (isAbandoned(lock)) rmSync(lock, { force: true });
    return false;
  }
}

function isAbandoned(lock) {
  try {
    // After half an hour the owner's id more likely belongs to another process.
    if (Date.now() - statSync(lock).mtimeMs > 30 * 60_000) return true;
    const owner = Number(readFileSync(lock, "utf8"));
    if (owner) process.kill(owner, 0);
    return false;
  } catch (error) {
    return error.code === "ESRCH";
  }
}
