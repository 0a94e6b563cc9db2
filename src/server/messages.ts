// The messages of Ferry itself between the editor and the language server.
import type { StaticFile } from "../discovery/staticFile";
import type { Defaults } from "../project/project";
import type { PytestRoot } from "../project/roots";
import type { Fixture, Option } from "../protocol/events";

export type { Affected } from "../discovery/affected/affected";
export type { StaticFile };

/** Editor to server. The same value serves as `initializationOptions`. */
export const configureMethod = "ferry/configure";
export interface ConfigureParams {
  /** A folder left out keeps what it had. */
  folders: FolderSettings[];
}

export interface FolderSettings {
  folder: string;
  /** They follow ferry.yaml's `pytest.args`, which the server reads itself. */
  args: string[];
  defaults?: Defaults;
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

/** Editor to server: the fixtures that pytest has collected in a folder, those of installed plugins included. */
export const collectedMethod = "ferry/collected";
export interface CollectedParams {
  folder: string;
  fixtures: Fixture[];
  options: Option[];
}

/** A request from the editor: what one fixture needs, and who uses it. */
export const fixtureUsageMethod = "ferry/fixtureUsage";
export interface FixtureUsageParams extends FixturePlace {
  folder: string;
}
/** `file` is relative to the project. It is absent for a fixture of pytest or a plugin, and for an unknown one. */
export interface FixturePlace {
  name: string;
  file?: string;
  line?: number;
}
export interface FixtureUsage {
  needs: FixturePlace[];
  /** The fixtures that ask for it. */
  fixtures: FixturePlace[];
  /** The test functions that get it; `direct` when the test itself names it. */
  tests: { id: string; name: string; file: string; line: number; direct: boolean }[];
}

/** A request from the editor: the test files that changes to these files can affect. */
export const affectedMethod = "ferry/affected";
export interface AffectedParams extends FolderSettings {
  changed: string[];
  /** The files that hold tests. */
  known: string[];
}

/** A request from the editor: each cell's source in an .ipynb on disk, or null when it cannot be read. */
export const cellsMethod = "ferry/cells";
export interface CellsParams {
  uri: string;
}

/** Editor to server: an .ipynb with unsaved edits, without its outputs. `text` is absent once it is saved or closed. */
export const notebookChangedMethod = "ferry/notebookChanged";
export interface NotebookChangedParams {
  uri: string;
  text?: string;
}

/** A request: how many times the server has parsed a file. */
export const parseCountMethod = "ferry/parseCount";

/** The editor's command behind a fixture's code lens. Its argument is a `FixtureUsageParams`. */
export const runFixtureTestsCommand = "ferry.runFixtureTests";
