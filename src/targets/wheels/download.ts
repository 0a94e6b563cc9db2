// Downloads wheels for a target's platform into Ferry's cache on this machine.
import { mkdir, mkdtemp, readdir, rename, rm, utimes, writeFile } from "node:fs/promises";
import path from "node:path";
import { pathToFileURL } from "node:url";
import { nameOf, normalName, redact } from "../../project/dependencies";
import { parseRequirement } from "../../project/dependencies/requirement";
import { cacheFolder, toLocal } from "../../project/paths";
import { FerryError } from "../../protocol/error";
import type { Wanted } from "../../protocol/events";
import type { Wheels, Work } from "../target";
import { findPip, type Ran, runProgram } from "./localPip";

const listNeeds = String.raw`
import glob, re, sys, zipfile
for path in glob.glob(glob.escape(sys.argv[1]) + "/*.whl"):
    with zipfile.ZipFile(path) as wheel:
        for name in wheel.namelist():
            if name.endswith(".dist-info/METADATA"):
                print(*re.findall(r"(?m)^Requires-Dist: *([\w.-]+)", wheel.read(name).decode("ascii", "replace")))
`;

function indexLines({ project, job }: Work): string[] {
  const { url, extraUrls = [], findLinks = [], trustedHosts = [], noIndex, pre } = job.install?.indexes ?? {};
  const asUrl = (link: string): string =>
    link.includes("://") ? link : pathToFileURL(toLocal(project.root, link)).href;
  return [
    ...(url ? [`--index-url ${url}`] : []),
    ...extraUrls.map((extra) => `--extra-index-url ${extra}`),
    ...findLinks.map((link) => `--find-links ${asUrl(link)}`),
    ...trustedHosts.map((host) => `--trusted-host ${host}`),
    ...(noIndex ? ["--no-index"] : []),
    ...(pre ? ["--pre"] : []),
  ];
}

/** What the target will most likely ask for next. Sending it at once saves rounds, and a wrong guess is not installed. */
function likelyNext({ requirements, python }: Wanted): string[] {
  const names = requirements.map(nameOf);
  if (!names.includes("pytest")) return [];
  const backports = /^3\.(8|9|10)\b/.test(python) ? ["exceptiongroup", "tomli", "typing-extensions"] : [];
  return ["iniconfig", "packaging", "pluggy", "pygments", ...backports].filter((name) => !names.includes(name));
}

/** pip would judge markers for this machine, so it follows no dependencies: the target asks for those next. */
export async function downloadWheels(
  wanted: Wanted,
  work: Work,
  localPython: string | undefined,
  signal: AbortSignal,
): Promise<Wheels> {
  const declared = [...(work.job.install?.requirements ?? []), ...(work.job.install?.constraints ?? [])];
  const urls = new Set(declared.map((text) => parseRequirement(text)?.url));
  const isPlain = (text: string): boolean => /^[a-z\d][a-z\d-]*([<>=!~][\w<>=!~.,*+-]*)?$/.test(text);
  const isDeclared = (text: string): boolean => /^\S+ @ \S+$/.test(text) && urls.has(text.split(" ")[2]);
  const odd = wanted.requirements.find((text) => !isPlain(text) && !isDeclared(text));
  if (odd !== undefined) {
    const advice = 'List it among the project\'s requirements as "name @ URL".';
    throw new FerryError("target", redact(`Ferry cannot download ${odd} for the target. ${advice}`), {
      targetKey: "install",
    });
  }
  const [python, pip] = await findPip(localPython, signal);
  const folder = path.join(cacheFolder(), "wheels", `downloads-${wanted.house}`);
  await mkdir(folder, { recursive: true, mode: 0o700 });
  await utimes(folder, new Date(), new Date());
  const staging = await mkdtemp(path.join(folder, "partial-"));
  const run = async (args: string[], requirements: string[]): Promise<Ran> => {
    const list = path.join(staging, "requirements.txt");
    await writeFile(list, ["# coding: utf-8", ...indexLines(work), ...requirements].join("\n"));
    const common = ["--no-deps", "--no-input", "--disable-pip-version-check", "--find-links", folder, "-r", list];
    return runProgram([...pip, ...args, ...common], signal);
  };
  const download = [
    ...["download", "--dest", staging, "--only-binary=:all:", `--python-version=${wanted.python}`],
    ...[`--implementation=${wanted.implementation}`, `--abi=${wanted.abi}`],
    ...wanted.platforms.map((platform) => `--platform=${platform}`),
  ];
  const found = async (): Promise<string[]> => (await readdir(staging)).filter((name) => name.endsWith(".whl"));
  // Building runs a package's code here, so the target's word is not enough.
  const mayBuild = async (requirement: string): Promise<boolean> => {
    const { output } = await runProgram([...python, "-I", "-c", listNeeds, folder], signal);
    return [...declared.map(nameOf), ...output.split(/\s+/).map(normalName)].includes(nameOf(requirement));
  };
  try {
    const next = likelyNext(wanted);
    const withAll = async (more: string[]): Promise<boolean> =>
      (await run(download, [...wanted.requirements, ...more])).ok;
    const together =
      wanted.requirements.every(isPlain) && ((next.length > 0 && (await withAll(next))) || (await withAll([])));
    for (const requirement of together ? [] : wanted.requirements) {
      let last = isPlain(requirement) ? await run(download, [requirement]) : undefined;
      if (!last?.ok && (await mayBuild(requirement))) {
        last = await run(["wheel", "--wheel-dir", folder], [requirement]);
        // pip takes what was built only if it suits the target.
        const built = isPlain(requirement) ? requirement : (nameOf(requirement) ?? "");
        if (last.ok) last = await run([...download, "--no-index"], [built]);
      }
      if (last?.ok) continue;
      const platform = `Python ${wanted.python} on ${wanted.platforms[0] ?? "the target"}`;
      const said = last?.output.trim().split("\n").slice(-15).join("\n") ?? "";
      throw new FerryError(
        "target",
        redact(`This machine found no wheel of ${requirement} for ${platform}. pip said:\n${said}\n`) +
          "Correct the requirement, or install it on the target.",
        { targetKey: "install" },
      );
    }
    const names = await found();
    for (const name of names) await rename(path.join(staging, name), path.join(folder, name));
    return { house: wanted.house, folder, names };
  } finally {
    await rm(staging, { recursive: true, force: true });
  }
}
