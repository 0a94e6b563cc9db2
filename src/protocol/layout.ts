// The project's own packages. src/agent/ferry_agent/layout/model.py is the other half.

/** What the packaging files of one folder say without being run. Every path is a project path. */
export interface Distribution {
  dir: string;
  name?: string;
  version?: string;
  summary?: string;
  requires: string[];
  /** Group, then name, to `module:attribute`. */
  entryPoints: Record<string, Record<string, string>>;
  /** The folders that hold its top-level packages. */
  importRoots: string[];
  /** Packages whose folder has another name or place, by their dotted name. */
  packageDirs: Record<string, string>;
  /** Only its build backend knows the name, version or entry points. */
  dynamic: boolean;
  backend: { name: string; requires: string[]; path: string[] };
  /** The version that git gives here, for backends that would ask git. */
  gitVersion?: string;
  /** The module that such a backend writes the version to, relative to `dir`. */
  versionFile?: string;
}

/** A folder whose dependencies only its build backend knows, and the extras to take from it if it has them. */
export interface Unbuilt {
  dir: string;
  extras: string[];
}

export interface LayoutRequest {
  mode: "source" | "wheel";
  /** The one under test, if there is one, and its dependencies inside the project. */
  distributions: Distribution[];
  unbuilt?: Unbuilt[];
}
