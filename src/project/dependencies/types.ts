import type { Archive, Indexes } from "../../protocol/job";
import type { Unbuilt } from "../../protocol/layout";

/** Every path is a project path, and "" is the project's folder. */
export interface Dependencies {
  /** PEP 508, markers kept; a URL that names no package stands alone. Never the project itself. Show them through `redact`. */
  requirements: string[];
  /** Pins from a lock file or `-c` files, without extras. */
  constraints: string[];
  indexes: Indexes;
  /** The folders of path, workspace and editable dependencies, whose own dependencies are in `requirements`. */
  localPaths: string[];
  archives: Archive[];
  unbuilt: Unbuilt[];
  /** The files that were used. */
  sources: string[];
  /** For the user: what was left out, and why. Free of credentials. */
  notes: string[];
}

export function noDependencies(): Dependencies {
  const indexes = { extraUrls: [], findLinks: [], trustedHosts: [] };
  return {
    requirements: [],
    constraints: [],
    indexes,
    localPaths: [],
    archives: [],
    unbuilt: [],
    sources: [],
    notes: [],
  };
}
