// On Windows and macOS one file has many spellings, while pytest's ids and a Linux target know only the one on disk.
import { readdirSync } from "node:fs";
import path from "node:path";
import { toProject } from "./paths";

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

/** A project path with the case and accents that it has on disk. A part that is not there stays as it is. */
export function spelledOnDisk(root: string, file: string, platform = process.platform): string {
  if (platform !== "win32" && platform !== "darwin") return file;
  const folded = (name: string): string => name.normalize().toLowerCase();
  const parts: string[] = [];
  for (const part of file.split("/")) {
    const names = namesIn(path.join(root, ...parts));
    parts.push(names.includes(part) ? part : (names.find((name) => folded(name) === folded(part)) ?? part));
  }
  return parts.join("/");
}

/** The project path for a file that VS Code names. On macOS it composes accents, however the disk has them. */
export function fromEditor(root: string, local: string, platform = process.platform): string | undefined {
  const file = toProject(root, local);
  return file === undefined || file === file.normalize("NFD") ? file : spelledOnDisk(root, file, platform);
}

/** What a project's stored data goes by. VS Code says `c:` where a terminal says `C:`, and composes macOS's accents. */
export function identityOf(root: string, platform = process.platform): string {
  if (platform === "win32") return root.toLowerCase();
  return platform === "darwin" ? root.normalize() : root;
}
