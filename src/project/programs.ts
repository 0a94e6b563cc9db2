// Finds a tool of the user's, without letting a project's files stand in for it.
import path from "node:path";
import which from "which";

/** Only in the absolute folders of PATH: Windows would look in the current folder first, which is the project. */
export async function findProgram(name: string, env: NodeJS.ProcessEnv = process.env): Promise<string | undefined> {
  const searched = Object.entries(env).find(([key]) => key.toUpperCase() === "PATH")?.[1] ?? "";
  const folders = searched.split(path.delimiter).map((folder) => folder.replace(/^"(.*)"$/, "$1"));
  const candidates = path.isAbsolute(name) ? [name] : folders.map((folder) => path.join(folder, name));
  for (const candidate of candidates.filter((one) => path.isAbsolute(one))) {
    const found = await which(candidate, { nothrow: true });
    if (found) return found;
  }
  return undefined;
}
