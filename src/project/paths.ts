import os from "node:os";
import path from "node:path";

/** The local file for a project path. */
export function toLocal(root: string, file: string): string {
  return path.join(root, file);
}

/** The project path for a local file, or undefined when it lies outside. */
export function toProject(root: string, file: string, flavour: path.PlatformPath = path): string | undefined {
  // `relative` is slow, and most paths are plainly inside.
  const rest = flavour.sep === "/" && root !== "" && file.startsWith(root) ? file.slice(root.length) : "";
  if (rest.startsWith("/") && !/\/([./]|$)/.test(rest)) return rest.slice(1);
  const relative = flavour.relative(root, file);
  const parts = relative.split(flavour.sep);
  return parts[0] === ".." || flavour.isAbsolute(relative) ? undefined : parts.join("/");
}

/** Whether one project path is another or lies below it. */
export function isWithin(file: string, folder: string): boolean {
  return folder === "" || file === folder || file.startsWith(`${folder}/`);
}

/** The folder of a project path. That of the project's own is itself. */
export function folderOf(file: string): string {
  return file.slice(0, Math.max(0, file.lastIndexOf("/")));
}

/** A local folder and those above it, nearest first. */
export function ancestorsOf(folder: string): string[] {
  const parent = path.dirname(folder);
  return parent === folder ? [folder] : [folder, ...ancestorsOf(parent)];
}

/** Where Ferry keeps its files on this machine: always a folder of its own, inside the one that the user names. */
export function cacheFolder(env: NodeJS.ProcessEnv = process.env): string {
  const base = env.FERRY_CACHE_DIR || (process.platform === "win32" ? env.LOCALAPPDATA : env.XDG_CACHE_HOME);
  return path.resolve(base || path.join(os.homedir(), ".cache"), "pytest-ferry");
}

/** A local path with its leading `~` spelled out. */
export function expandHome(file: string): string {
  return file.replace(/^~(?=$|[/\\])/, () => os.homedir());
}
