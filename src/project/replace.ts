import { renameSync } from "node:fs";
import { codeOf } from "../protocol/error";

const pausesMs = [5, 10, 20, 40, 80, 160];

/** Puts a finished draft in a file's place. Windows refuses for as long as a reader or a virus scanner has either open. */
export function replaceFile(draft: string, file: string, platform = process.platform, rename = renameSync): void {
  for (const pause of platform === "win32" ? pausesMs : []) {
    try {
      rename(draft, file);
      return;
    } catch (error) {
      if (!["EPERM", "EACCES", "EBUSY"].includes(codeOf(error) ?? "")) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, pause);
    }
  }
  rename(draft, file);
}
