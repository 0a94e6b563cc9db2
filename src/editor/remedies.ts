// The buttons that a message offers, as data.
import { existsSync } from "node:fs";
import path from "node:path";
import { FerryError, type NextStep, type Remedy } from "../protocol/error";

export type Offer = { title: string } & (
  | { does: "command"; command: string; args: unknown[] }
  | { does: "open"; file: string; line: number }
  | { does: "configure"; root: string; key: string }
  | { does: "type"; text: string }
  | { does: "call"; call: () => Thenable<unknown> }
);

/** What a message concerns, as far as that is known. */
export interface Subject {
  root?: string | undefined;
  target?: string;
  /** Does what failed once more. */
  again?: (() => Thenable<unknown>) | undefined;
}

export function command(title: string, id: string, ...args: unknown[]): Offer {
  return { title, does: "command", command: id, args };
}

const steps: Record<Exclude<NextStep, "checkTarget" | "again" | "elsewhere">, Offer> = {
  trust: command("Manage Trust", "workbench.trust.manage"),
  openFolder: command("Open Folder…", "workbench.action.files.openFolder"),
  showTests: command("Show Tests", "workbench.view.testing.focus"),
  showOutput: command("Show Output", "testing.showMostRecentOutput"),
  showOptions: command("Show Options", "ferry.definitions.focus"),
  showBundle: command("Show Bundle", "ferry.showBundle"),
  runTests: command("Run All Tests", "testing.runAll"),
  runCoverage: command("Run All with Coverage", "testing.coverageAll"),
  refresh: command("Refresh Tests", "ferry.refresh"),
};
const choices = {
  python: command("Choose Python…", "ferry.choosePython"),
  target: command("Select Target…", "ferry.selectTarget"),
};
/** No shell gives such a word a meaning, so it needs no quotes, whichever one the terminal runs. */
const bareWord = /^[\w.:/-]+$/;

/** An error's own remedies, else what helps with errors of its kind. */
export function offersFor(error: unknown, subject: Subject): Offer[] {
  if (!(error instanceof FerryError)) return [];
  const own = offersOf(error.remedies, subject);
  if (own.length > 0) return own;
  const ofTarget = error.kind === "target" ? offersOf([{ step: "checkTarget" }, { targetKey: "" }], subject) : [];
  return ofTarget.length > 0 ? ofTarget : offersOf([{ step: "again" }], subject);
}

/** Leaves out what cannot be done for this subject, and what would repeat a title. */
export function offersOf(remedies: Remedy[], subject: Subject): Offer[] {
  const offers = remedies.flatMap((remedy) => offerOf(remedy, subject) ?? []);
  return offers.filter(({ title }, at) => offers.findIndex((other) => other.title === title) === at);
}

function offerOf(remedy: Remedy, subject: Subject): Offer | Offer[] | undefined {
  const { root, target } = subject;
  if ("open" in remedy) {
    const { file, line } = remedy.open;
    return { title: `Open ${path.basename(file)}`, does: "open", file: path.resolve(root ?? "", file), line };
  }
  if ("config" in remedy) return configure(root, remedy.config, remedy.orCreate);
  if ("targetKey" in remedy) {
    const isBuiltIn = remedy.targetKey === "" && (target === "local" || target === "sandbox");
    return target === undefined || isBuiltIn ? undefined : configure(root, `targets.${target}.${remedy.targetKey}`);
  }
  if ("setting" in remedy) return command("Open Settings", "workbench.action.openSettings", remedy.setting);
  if ("signIn" in remedy) {
    const isBare = remedy.signIn.every((word) => bareWord.test(word));
    return isBare ? { title: "Sign In…", does: "type", text: remedy.signIn.join(" ") } : undefined;
  }
  if ("missing" in remedy) return steps.showOptions;
  if ("step" in remedy) return stepOf(remedy.step, subject);
  if ("choose" in remedy) return choices[remedy.choose];
  // Another machine's word must never choose a program to start on this one.
  if (target !== "local") return undefined;
  return [command(`Install ${remedy.install.name}`, "ferry.install", remedy.install), choices.python];
}

function stepOf(step: NextStep, { root, target, again }: Subject): Offer | undefined {
  switch (step) {
    case "checkTarget":
      return target === undefined ? undefined : command("Check Target", "ferry.checkTarget", target, root);
    case "again":
      return again && { title: "Try Again", does: "call", call: again };
    case "elsewhere":
      return again && { title: "Choose Another Place…", does: "call", call: again };
    default:
      return steps[step];
  }
}

function configure(root: string | undefined, key: string, orCreate = false): Offer | undefined {
  if (root === undefined) return undefined;
  const exists = existsSync(path.join(root, "ferry.yaml"));
  if (!exists && !orCreate) return undefined;
  return { title: `${exists ? "Open" : "Create"} ferry.yaml`, does: "configure", root, key };
}
