// The steps of checking a target that every kind shares.
import { type ErrorKind, FerryError, messageOf, remediesOf } from "../protocol/error";
import type { Facts } from "../protocol/requests";
import { size } from "../protocol/words";
import type { Needs, Step } from "./target";

const oldestPytest = 7;
/** Below this much beside the bundle, an environment may not fit. */
const comfortableRoom = 500e6;

export function passed(name: string, detail: string): Step {
  return { name, status: "ok", detail };
}

/** Ferry's messages end with what to do next, which becomes the step's fix. */
export function failed(name: string, error: unknown): Step {
  const message = messageOf(error);
  const [, detail = message, fix = "Correct this, and check again."] = /^(.*[.?])\s+([A-Z].*)$/s.exec(message) ?? [];
  const kind: ErrorKind = error instanceof FerryError ? error.kind : "target";
  return { name, status: "failed", detail, fix, kind, remedies: remediesOf(error) };
}

function diskStep({ disk }: Facts, { bytes }: Needs): Step {
  if (disk.error !== undefined) return failed("disk", disk.error);
  const detail = `${size(disk.free)} free in ${disk.folder}`;
  if (disk.free >= bytes + comfortableRoom) return passed("disk", detail);
  return {
    name: "disk",
    status: "warning",
    detail: `Only ${detail}${bytes ? `, and the bundle takes ${size(bytes)}` : ""}.`,
    fix: "Make room there (`ferry clean` removes Ferry's files), or point the target's `dir` at a larger disk.",
  };
}

function installerStep({ installer, python }: Facts, { installs }: Needs): Step {
  if (installer !== null) return passed("installer", installer);
  if (!installs.pytest) return passed("installer", "none, and Ferry installs no dependencies on this target");
  return {
    name: "installer",
    status: "warning",
    detail: `There is no uv on the PATH, and ${python} has no pip.`,
    fix: "Install uv or pip there, or install the project's dependencies yourself and set `install: none`.",
  };
}

function packageStep(name: "pytest" | "coverage", facts: Facts, { installs }: Needs): Step {
  const { version, error } = facts[name];
  const tooOld = name === "pytest" && version !== undefined && parseInt(version) < oldestPytest;
  if (version !== undefined && !tooOld) return passed(name, `${name} ${version}`);
  // Only coverage runs need coverage.
  const status = name === "pytest" ? "failed" : "warning";
  const install = `${facts.python} -m pip install --upgrade ${name}`;
  if (error !== undefined) {
    return { name, status, detail: `${name} cannot be imported: ${error}`, fix: `Repair it with \`${install}\`.` };
  }
  const lack = tooOld
    ? `pytest ${version} is older than ${oldestPytest}`
    : `${name} is not installed for ${facts.python}`;
  if (installs[name] && facts.installer !== null) {
    return passed(name, `${lack}; Ferry will install it into an environment of its own`);
  }
  const other = installs[name] ? "install uv or pip there" : "set the target's `install` to `auto`";
  return { name, status, detail: `${lack}.`, fix: `Run \`${install}\` there, or ${other}.` };
}

export function stepsFrom(facts: Facts, needs: Needs): Step[] {
  return [
    passed("Python", `Python ${facts.version} at ${facts.python}`),
    diskStep(facts, needs),
    installerStep(facts, needs),
    packageStep("pytest", facts, needs),
    packageStep("coverage", facts, needs),
  ];
}
