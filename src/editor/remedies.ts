// The buttons that an error offers, as data.
import { existsSync } from "node:fs";
import path from "node:path";
import { FerryError, type Remedy, type NextStep } from "../protocol/error";

export type Offer = { title: string } & ({ command: string; args?: unknown[] } | { file: string; line: number });

/** What an error concerns, as far as that is known. */
export interface Subject {
  root?: string | undefined;
  target?: string;
}

const steps: Record<NextStep, Offer> = {
  trust: { title: "Manage Trust", command: "workbench.trust.manage" },
  openFolder: { title: "Open Folder…", command: "workbench.action.files.openFolder" },
  showTests: { title: "Show Tests", command: "workbench.view.testing.focus" },
  runTests: { title: "Run All Tests", command: "testing.runAll" },
  runCoverage: { title: "Run All with Coverage", command: "testing.coverageAll" },
  refresh: { title: "Refresh Tests", command: "ferry.refresh" },
};
const choosePython = { title: "Choose Python…", command: "ferry.choosePython" };
const selectTarget = { title: "Select Target…", command: "ferry.selectTarget" };

/** An error's own remedy, else what helps with errors of its kind. */
export function offersFor(error: unknown, subject: Subject): Offer[] {
  if (!(error instanceof FerryError)) return [];
  const own = error.remedy ? offersOf(error.remedy, subject) : [];
  if (own.length > 0) return own;
  const { root, target } = subject;
  const offers: Offer[] = [];
  const file = root === undefined ? undefined : path.join(root, "ferry.yaml");
  // Many messages end with the key to correct.
  const namesConfig = /ferry\.yaml|the target's [`"]/.test(error.message);
  if (file !== undefined && namesConfig && existsSync(file)) offers.push({ title: "Open ferry.yaml", file, line: 1 });
  if (/bundle\.(ex|in)clude/.test(error.message)) offers.push({ title: "Show Bundle", command: "ferry.showBundle" });
  if (error.kind === "target" && target !== undefined)
    offers.push({ title: "Check Target", command: "ferry.checkTarget", args: [target] });
  if (offers.length === 0 && /pytest refused its arguments/.test(error.message))
    offers.push({ title: "Open Settings", command: "workbench.action.openSettings", args: ["ferry.pytestArgs"] });
  return offers;
}

function offersOf(remedy: Remedy, { root = "", target }: Subject): Offer[] {
  if ("open" in remedy) {
    const { file, line } = remedy.open;
    return [{ title: `Open ${path.basename(file)}`, file: path.resolve(root, file), line }];
  }
  if ("missing" in remedy) return [{ title: "Show Options", command: "ferry.definitions.focus" }];
  if ("step" in remedy) return [steps[remedy.step]];
  if ("choose" in remedy) return [remedy.choose === "python" ? choosePython : selectTarget];
  // Another machine's word must never choose a program to start on this one.
  if (target !== "local") return [];
  return [{ title: `Install ${remedy.install.name}`, command: "ferry.install", args: [remedy.install] }, choosePython];
}
