// Who depends on a Python file. Files are linked by the names that they could go by, not by resolving each import, so
// a deleted or new module needs no special case and an ambiguous name links to every candidate.
import path from "node:path";
import { isCodeFile, isJupyter } from "../../project/notebook";
import type { Imports } from "./imports";

export interface GraphInput {
  /** By project path. */
  modules: Map<string, Imports>;
  isTest: (file: string) => boolean;
  /** It is nothing but a test file, unlike a module with doctests. */
  isOnlyTest: (file: string) => boolean;
  /** Project folders on `sys.path` besides those that are no package. */
  searchPath: string[];
  /** The name of the project's folder, which may itself be a package. */
  folderName: string;
}

/** Keys are a dotted name, a path after `/` without its ending, or this one, which stands for any module. */
const anyModule = "?";

/** A notebook also goes by its path after `%`, and an .ipynb by this key. */
const anyJupyter = "%";

const runKey = (file: string): string => `%${file}`;
/** Any file goes by the last part of its path, after `#`. */
const fileKey = (file: string): string => `#${path.posix.basename(file)}`;
const pathKey = (parts: string[]): string => `/${parts.join("/")}`;
const prefixes = (parts: string[]): string[][] => parts.map((_, index) => parts.slice(0, index + 1));

export function isConftest(file: string): boolean {
  return path.posix.basename(file) === "conftest.py";
}

/** Importing `a.b` runs `a` too. */
export function keysOfName(name: string): string[] {
  return prefixes(name.split(".")).map((parts) => parts.join("."));
}

export class ImportGraph {
  private readonly users = new Map<string, string[]>();
  private readonly changesPath: boolean;

  constructor(private readonly input: GraphInput) {
    this.changesPath = [...input.modules.values()].some(({ changesPath }) => changesPath);
    for (const [file, imports] of input.modules) {
      for (const key of new Set(this.needs(file, imports))) {
        const users = this.users.get(key) ?? [];
        users.push(file);
        this.users.set(key, users);
      }
    }
  }

  /** The files themselves, and all that load them, directly or not. */
  dependants(files: string[]): Set<string> {
    return this.reach(files, (file) => !this.input.isOnlyTest(file) && !isConftest(file));
  }

  /** Whether it is a test file, or names lead to it from one. */
  isNamedByTests(file: string): boolean {
    return [...this.reach([file], () => false)].some(this.input.isTest);
  }

  /** `isLibrary` picks the files that a computed import may load. */
  private reach(files: string[], isLibrary: (file: string) => boolean): Set<string> {
    const reached = new Set(files);
    const followed = new Set<string>();
    for (const file of reached) {
      for (const key of [...this.keysOf(file), ...(isLibrary(file) ? [anyModule] : [])]) {
        if (followed.has(key)) continue;
        followed.add(key);
        for (const user of this.users.get(key) ?? []) reached.add(user);
      }
    }
    return reached;
  }

  keysOf(file: string): string[] {
    if (isJupyter(file)) return [runKey(file), anyJupyter];
    if (!isCodeFile(file)) return [fileKey(file)];
    const { modules, searchPath, folderName } = this.input;
    const parts = file
      .replace(/(^|\/)__init__\.py$|\.py$/, "")
      .split("/")
      .filter(Boolean);
    const names = parts.flatMap((_, index) => {
      const base = parts.slice(0, index).join("/");
      const isOnPath = this.changesPath || searchPath.includes(base) || !modules.has(`${base}/__init__.py`);
      return isOnPath ? [parts.slice(index).join(".")] : [];
    });
    if (modules.has("__init__.py")) names.push([folderName, ...parts].join("."));
    // `from package import *` loads the submodules in `__all__`.
    const starred = names.map((name) => name.replace(/[^.]*$/, "*"));
    return [...names, ...starred, pathKey(parts), pathKey([...parts.slice(0, -1), "*"]), runKey(file), fileKey(file)];
  }

  /** Whether it lies in a package that nothing imports, which a build may install under another name. */
  isInUnnamedPackage(file: string): boolean {
    const inits = prefixes(file.split("/").slice(0, -1)).map((parts) => `${parts.join("/")}/__init__.py`);
    const top = inits.find((init) => this.input.modules.has(init));
    return top !== undefined && !this.keysOf(top).some((key) => !/^[/%#]/.test(key) && this.users.has(key));
  }

  private needs(file: string, { names, fileNames, opaque, runs = [], readsNotebooks }: Imports): string[] {
    const folder = file.split("/").slice(0, -1);
    const above = [[], ...prefixes(folder)];
    const imported = names.flatMap((name) => {
      const dotted = name.replace(/^\.+/, "");
      const level = name.length - dotted.length;
      if (level === 0) return keysOfName(name);
      const base = folder.slice(0, Math.max(0, folder.length - level + 1));
      return prefixes([...base, ...dotted.split(".").filter(Boolean)]).map(pathKey);
    });
    const conftests = this.input.isTest(file) ? above.map((parts) => pathKey([...parts, "conftest"])) : [];
    const notebooks = [...runs.map(runKey), ...(readsNotebooks ? [anyJupyter] : [])];
    const named = fileNames.map(fileKey);
    return [...imported, ...named, ...above.map(pathKey), ...conftests, ...notebooks, ...(opaque ? [anyModule] : [])];
  }
}
