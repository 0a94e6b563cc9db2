// Holds a way of running tests to the projects in test/cases. Each has a case.json with what pytest says of it.
import { spawnSync } from "node:child_process";
import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import path from "node:path";
import { fileURLToPath } from "node:url";
import { expect } from "vitest";
import type { Outcome } from "../../src/protocol/events";
import { ferry } from "./cli";
import { outcomes, type DiscoverJson, type RunJson } from "./json";
import { makeProject, type Files } from "./project";

export interface Case {
  name: string;
  about: string;
  args: string[];
  tests: Record<string, Outcome>;
  collectionErrors: string[];
  options?: string[];
  fixtures?: { usedBy: string; name: string; definedIn: string }[];
  symlinks?: Record<string, string>;
}

export interface CaseOptions {
  python: string;
  target?: string;
  /** Added to the project, such as the ferry.yaml that defines the target. */
  files?: Files;
  env?: NodeJS.ProcessEnv;
  /** `each` runs every test alone, by its id. A step may come twice. The default is `discover`, then `run`. */
  steps?: ("discover" | "run" | "each")[];
}

const folder = fileURLToPath(new URL("../cases", import.meta.url));

export const cases: Case[] = readdirSync(folder, { withFileTypes: true })
  .filter((entry) => entry.isDirectory())
  .map(({ name }) => ({ name, ...JSON.parse(readFileSync(path.join(folder, name, "case.json"), "utf8")) }));

/** The `subtests` fixture came with pytest 9. */
export function casesFor(pytestMajor: number): Case[] {
  return cases.filter(({ name }) => pytestMajor >= 9 || name !== "subtests-fixture");
}

/** A temporary copy of the case's project. */
export function copyCase({ name, symlinks = {} }: Case, files?: Files): string {
  const root = makeProject(files);
  cpSync(path.join(folder, name), root, { recursive: true });
  rmSync(path.join(root, "case.json"));
  for (const [link, target] of Object.entries(symlinks)) {
    mkdirSync(path.dirname(path.join(root, link)), { recursive: true });
    symlinkSync(target, path.join(root, link));
  }
  return root;
}

// Older versions word the ids of these differently, or lack what their code imports.
const versionBound = ["module-level-skip", "param-ids-punctuation", "src-layout-data-files"];

/** The case, with the outcomes that plain pytest gives under this interpreter where they depend on it. */
function asSeenBy(python: string, sample: Case): Case {
  if (!versionBound.includes(sample.name)) return sample;
  const args = ["-m", "pytest", "-v", "-rN", "--tb=no", "--color=no", ...sample.args];
  const { stdout } = spawnSync(python, args, { cwd: copyCase(sample), encoding: "utf8" });
  const lines = [...stdout.matchAll(/^(.+?) (PASSED|FAILED|SKIPPED)\b/gm)];
  expect(lines, stdout).toHaveLength(Object.keys(sample.tests).length);
  return { ...sample, tests: Object.fromEntries(lines.map(([, id, word = ""]) => [id, word.toLowerCase()])) };
}

function filesOf(errors: { file: string }[]): string[] {
  return [...new Set(errors.map(({ file }) => file))].sort();
}

/** Fails unless the CLI says of the case what pytest says. */
export async function checkCase(given: Case, options: CaseOptions): Promise<void> {
  const { python, target = "local", files, env, steps = ["discover", "run"] } = options;
  const sample = asSeenBy(python, given);
  const root = copyCase(sample, files);
  const flags = ["--json", "--python", python, "--target", target, "--", ...sample.args];
  const call = <Json>(...words: string[]) => ferry<Json>(root, [...words, ...flags], { env });
  const broken = [...sample.collectionErrors].sort();
  for (const step of steps) {
    if (step === "discover") {
      const { json, stderr } = await call<DiscoverJson>("discover");
      expect(json.tests.map(({ id }) => id).sort(), stderr).toEqual(Object.keys(sample.tests).sort());
      expect(filesOf(json.errors)).toEqual(broken);
      expect(json.options.map(({ name }) => name)).toEqual(expect.arrayContaining(sample.options ?? []));
      for (const { usedBy, name, definedIn } of sample.fixtures ?? [])
        expect(json.tests.find(({ id }) => id === usedBy)?.fixtures[name], `${name} of ${usedBy}`).toBe(definedIn);
    } else if (step === "run") {
      const { json, status, stderr } = await call<RunJson>("run");
      expect(outcomes(json), stderr).toEqual(sample.tests);
      expect(json.results).toHaveLength(Object.keys(sample.tests).length);
      expect(filesOf(json.errors)).toEqual(broken);
      const red = broken.length > 0 || json.results.some(({ outcome }) => ["failed", "errored"].includes(outcome));
      expect(status, stderr).toBe(red ? 1 : 0);
    } else {
      for (const [id, outcome] of Object.entries(sample.tests))
        expect(outcomes((await call<RunJson>("run", id)).json)).toEqual({ [id]: outcome });
    }
  }
}
