// Finds a tool of the user's, without letting a project's files stand in for it.
import path from "node:path";
import which from "which";

/** Only in the absolute folders of PATH: Windows would look in the current folder first, which is the project. */
function candidatesFor(name: string, env: NodeJS.ProcessEnv): string[] {
  if (path.isAbsolute(name)) return [name];
  const searched = Object.entries(env).find(([key]) => key.toUpperCase() === "PATH")?.[1] ?? "";
  const folders = searched.split(path.delimiter).map((folder) => folder.replace(/^"(.*)"$/, "$1"));
  return folders.map((folder) => path.join(folder, name)).filter((candidate) => path.isAbsolute(candidate));
}

/** Every program of that name, in the order of PATH. */
export async function* findPrograms(name: string, env: NodeJS.ProcessEnv = process.env): AsyncGenerator<string> {
  for (const candidate of candidatesFor(name, env)) {
    const found = await which(candidate, { nothrow: true });
    if (found) yield found;
  }
}

export async function findProgram(name: string, env: NodeJS.ProcessEnv = process.env): Promise<string | undefined> {
  for await (const found of findPrograms(name, env)) return found;
  return undefined;
}

export function findProgramSync(name: string): string | undefined {
  for (const candidate of candidatesFor(name, process.env)) {
    const found = which.sync(candidate, { nothrow: true });
    if (found) return found;
  }
  return undefined;
}
