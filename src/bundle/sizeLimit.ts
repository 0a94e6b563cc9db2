import type { Project } from "../project/project";
import { FerryError } from "../protocol/error";
import { size } from "../protocol/words";
import { withSentSizes } from "./notebooks";
import type { BundleFile } from "./select";

const defaultMaxSize = 2e9;
const shown = 5;

function largest(sizes: Iterable<[string, number]>): string[] {
  const sorted = [...sizes].sort((a, b) => b[1] - a[1]).slice(0, shown);
  return sorted.map(([name, bytes]) => `${name} (${size(bytes)})`);
}

function totalOf(files: BundleFile[]): number {
  return files.reduce((sum, file) => sum + file.size, 0);
}

/** Why these files are too large to travel, if they are. Notebooks are read only if their outputs may decide it. */
export function overLimit(project: Project, selected: BundleFile[]): string | undefined {
  const limit = project.config.bundle?.maxSize ?? defaultMaxSize;
  if (totalOf(selected) <= limit) return undefined;
  const files = withSentSizes(project.root, selected);
  const total = totalOf(files);
  if (total <= limit) return undefined;
  const folders = new Map<string, number>();
  for (const file of files) {
    const top = file.path.slice(0, file.path.indexOf("/") + 1);
    if (top) folders.set(top, (folders.get(top) ?? 0) + file.size);
  }
  return (
    `The bundle is ${size(total)}, over the limit of ${size(limit)}. ` +
    `Largest files: ${largest(files.map((file) => [file.path, file.size])).join(", ")}. ` +
    (folders.size > 0 ? `Largest folders: ${largest(folders).join(", ")}. ` : "") +
    "In ferry.yaml, list what the tests do not need under bundle.exclude, or raise bundle.maxSize."
  );
}

export function checkSize(project: Project, files: BundleFile[]): void {
  const problem = overLimit(project, files);
  if (problem)
    throw new FerryError("usage", problem, { config: "bundle.exclude", orCreate: true }, { step: "showBundle" });
}
