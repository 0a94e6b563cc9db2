// Packages below a pytest root that declares nothing itself, such as `backend/` beside `frontend/`.
import path from "node:path";
import { packagingFiles } from "../files";
import type { Files } from "./files";
import { usualFiles } from "./requirementsFile";

const passedOver = /^(\.|(node_modules|venv|env|build|dist|docs?|examples?|tests?|vendor|third[-_]party)$)/;
/** A folder with more than this holds data. */
const mostEntries = 200;

export function hasTests(files: Files, folder: string): boolean {
  return ["tests", "test"].some((name) => files.kind(path.join(folder, name)) === "folder");
}

/** Those with tests and with a file that may list dependencies. Paths are absolute. */
export function packagesBelow(files: Files, folder: string, depth = 2): string[] {
  const names = depth > 0 ? files.folders(folder) : [];
  return (names.length > mostEntries ? [] : names).flatMap((name) => {
    const inner = path.join(folder, name);
    if (passedOver.test(name)) return [];
    const declares = (): boolean =>
      packagingFiles.some((file) => files.kind(path.join(inner, file))) || usualFiles(files, inner).length > 0;
    return hasTests(files, inner) && declares() ? [inner] : packagesBelow(files, inner, depth - 1);
  });
}
