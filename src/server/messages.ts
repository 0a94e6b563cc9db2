// Ferry's own messages between the editor and the language server. All are notifications.
import type { StaticFile } from "../discovery/staticFile";
import type { PytestRoot } from "../project/roots";

export type { StaticFile };

/** Editor to server. The same value serves as `initializationOptions`. */
export const configureMethod = "ferry/configure";
export interface ConfigureParams {
  /** `args` follow ferry.yaml's `pytest.args`, which the server reads itself. A folder left out keeps what it had. */
  folders: { folder: string; args: string[] }[];
}

/** Server to editor: files that are new or have changed, each whole, and files that are gone. */
export const filesMethod = "ferry/files";
export interface FilesParams {
  /** The workspace folder's URI, as the editor gave it. */
  folder: string;
  files: StaticFile[];
  removed: string[];
}

/** Server to editor, after the last `ferry/files` of a pass over a whole folder. An edit is no such pass. */
export const indexedMethod = "ferry/indexed";
export interface IndexedParams {
  folder: string;
  roots: PytestRoot[];
  /** Faults in ferry.yaml or pytest's config, as sentences. */
  problems: string[];
}
