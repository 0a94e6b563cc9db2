// Decides what a one-file archive holds, and how it starts pytest.
import { realpath, stat } from "node:fs/promises";
import path from "node:path";
import { writeArchive } from "../bundle/archive";
import { type SelectedFiles, selectFiles } from "../bundle/select";
import { checkSize } from "../bundle/sizeLimit";
import { anArchive, sniff } from "../bundle/stayHome";
import { readLayout } from "../project/metadata";
import { toLocal, toProject } from "../project/paths";
import type { Project } from "../project/project";
import { pytestConfigIn } from "../project/pytestConfigFile";
import { findRoots, type PytestRoot } from "../project/roots";
import { stampOf } from "../project/stamp";
import { FerryError } from "../protocol/error";
import { optionArgs, profileAsWritten } from "./args";

export interface ArchiveRequest {
  project: Project;
  profile?: string | undefined;
  /** pytest arguments to store after the profile's. */
  args?: string[];
}

async function describeRoot(project: Project, { dir, cwd, args }: PytestRoot): Promise<object> {
  const { distributions } = await readLayout(project, { dir, cwd, args, idPrefix: "" });
  // A root inside a package names its own folder after its config. The caller's paths replace that.
  const paths = args[0] === "-c" ? args.slice(2).filter((arg) => !arg.startsWith("-")) : [];
  return {
    dir,
    cwd,
    paths,
    args: args.filter((arg) => !paths.includes(arg)),
    configured: pytestConfigIn(toLocal(project.root, dir)) !== undefined,
    distributions: distributions.map(({ name, version, requires, entryPoints, importRoots, packageDirs }) => ({
      name,
      version,
      requires,
      entryPoints,
      importRoots,
      packageDirs,
    })),
  };
}

async function refuseToReplace(out: string): Promise<void> {
  const stats = await stat(out).catch(() => undefined);
  if (!stats) return;
  if (stats.isFile() && (stats.size === 0 || /\.(pyz|zip)$/i.test(out) || sniff(out, stampOf(stats)).archive)) return;
  throw new FerryError("usage", `${out} exists and is not an archive. Choose another name, such as tests.pyz.`, {
    step: "elsewhere",
  });
}

/** Writing an archive into the project must not change the next one, not even by an empty folder. */
async function withoutArchives(project: Project, selected: SelectedFiles, out: string): Promise<SelectedFiles> {
  const folder = await realpath(path.dirname(out)).catch(() => path.dirname(out));
  const own = toProject(await realpath(project.root), path.join(folder, path.basename(out)));
  const earlier = selected.leftOut.filter(({ reason }) => reason === anArchive).map((left) => left.path);
  const holders = new Set([...earlier, ...(own ? [own] : [])].map((file) => path.posix.dirname(file)));
  return {
    ...selected,
    files: selected.files.filter((file) => file.path !== own),
    folders: selected.folders.filter((empty) => !holders.has(empty)),
  };
}

/** `out` is absolute. Each `${env:NAME}` in arguments and variables is stored as written. */
export async function makeArchive(
  { project, profile: name, args: given = [] }: ArchiveRequest,
  out: string,
  assets: string,
  signal: AbortSignal,
): Promise<SelectedFiles & { size: number }> {
  const profile = profileAsWritten(project, name);
  await refuseToReplace(out);
  const selected = await withoutArchives(project, await selectFiles(project, name), out);
  checkSize(project, selected.files);
  const args = [...(project.config.pytest?.args ?? []), ...(profile.args ?? []), ...given];
  const roots = await Promise.all(
    (await findRoots({ ...project, defaults: undefined }, args)).map((root) => describeRoot(project, root)),
  );
  const plan = { args, options: optionArgs(profile.options ?? {}), env: profile.env ?? {}, roots };
  return { ...selected, size: await writeArchive({ root: project.root, selected, plan }, out, assets, signal) };
}
