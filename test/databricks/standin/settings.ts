/** How the workspace behaves. A test may change any of these while it runs. */
export interface Settings {
  /** Characters of a command's output, beyond which its middle is cut out. */
  outputLimit: number;
  /** Bytes of a workspace file, in and out. */
  importLimit: number;
  /** The most entries on a page of clusters or of a volume's folder. */
  pageSize: number;
  /** How long a write takes to get from the API to the mounts, or back. */
  visibilityMs: number;
  /** How long a cluster stays in a passing state, and a run in PENDING. */
  startMs: number;
  /** The life of an OAuth token. */
  tokenSeconds: number;
  /** Whether new contexts see the same home, temporary folder and local disk. */
  sharedFiles: boolean;
  /** A cancelled command ends as Cancelled, or as Finished with an error. By default they take turns. */
  cancelEnding: "cancelled" | "error" | "alternate";
  /** The HTTP status for a context that is gone. */
  lostContextStatus: number;
  /** Contexts on a cluster, beyond which the longest idle is evicted. */
  contextLimit: number;
  /** Whether pip, in new contexts and tasks, reaches this machine's package index. */
  packageIndex: boolean;
  /** A folder of packages that drivers have from their start, as with cluster libraries. */
  libraries: string | undefined;
  /** Every volume exists but these, such as "/Volumes/main/default/gone". */
  missingVolumes: string[];
}

export const defaults: Readonly<Settings> = {
  outputLimit: 50_000,
  importLimit: 10 * 2 ** 20,
  pageSize: 2,
  visibilityMs: 150,
  startMs: 200,
  tokenSeconds: 3600,
  sharedFiles: true,
  cancelEnding: "alternate",
  lostContextStatus: 400,
  contextLimit: 145,
  packageIndex: false,
  libraries: undefined,
  missingVolumes: [],
};
