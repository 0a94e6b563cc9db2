import type { Indexes } from "../../protocol/job";

/** Every path is a project path, and "" is the project's folder. */
export interface Dependencies {
  /** PEP 508, markers kept; a URL that names no package stands alone. Never the project itself. Show them through `redact`. */
  requirements: string[];
  /** Pins from a lock file or `-c` files, without extras. */
  constraints: string[];
  indexes: Indexes;
  /** Path, workspace and editable dependencies: folders, whose own dependencies are in `requirements`, or archives. */
  localPaths: string[];
  /** The project's extras that were chosen. With `needsBuild`, those to take from the built metadata if it has them. */
  extras: string[];
  /** The folder whose dependencies only its build backend knows. It may be "", so compare with undefined. */
  needsBuild?: string;
  /** The files that were used. */
  sources: string[];
  /** For the user: what was left out, and why. Free of credentials. */
  notes: string[];
}

export function noDependencies(): Dependencies {
  const indexes = { extraUrls: [], findLinks: [], trustedHosts: [] };
  return { requirements: [], constraints: [], indexes, localPaths: [], extras: [], sources: [], notes: [] };
}
